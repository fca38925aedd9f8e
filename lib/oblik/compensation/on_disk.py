"""A claim from files on disk to a folder of results."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path

from oblik.compensation.files import File, Files, compute, output_files
from oblik.installation.errors import Refused
from oblik.reports.workbook.plain_csv import problems_csv
from oblik.rules.compensation.claim import NoClaim
from oblik_schemas.compensation import Compensation, Licensee
from oblik_schemas.phrases import message


def write_claim(
    quarter: str, paths: Mapping[str, Path | None], licensee: Licensee, martial_law_until: date | None, out: Path
) -> Compensation:
    """Compute the claim and save its files. `paths` are by the fields of `Files`. `NoClaim` leaves `rejected.csv`."""
    given = {name: path for name, path in paths.items() if path}
    files = Files(**{name: _read(path) for name, path in given.items()})
    try:
        result = compute(quarter, files, martial_law_until=martial_law_until)
    except NoClaim as error:
        if error.rejected:
            _save(out, {"rejected.csv": problems_csv(error.rejected, field_column=False)}, given)
        raise
    _save(out, output_files(result, licensee), given)
    return result


def _read(path: Path) -> File:
    try:
        return File(path.name, path.read_bytes())
    except OSError as error:
        raise Refused(
            message("cannot-read", "cannot read {file}: {reason}", file=path, reason=error.strerror)
        ) from None


def _save(out: Path, files: Mapping[str, bytes], inputs: Mapping[str, Path]) -> None:
    try:
        for target in (out / name for name in files):
            if target.exists() and any(map(target.samefile, inputs.values())):
                raise Refused(
                    message(
                        "output-overwrites-input",
                        "the result would overwrite the input {file}; choose another --out",
                        file=target,
                    )
                )
        out.mkdir(parents=True, exist_ok=True)
        for name, data in files.items():
            (out / name).write_bytes(data)
    except OSError as error:
        raise Refused(
            message("cannot-write", "cannot write {file}: {reason}", file=error.filename or out, reason=error.strerror)
        ) from None
