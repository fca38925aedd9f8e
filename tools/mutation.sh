#!/usr/bin/env bash
# Mutation testing of lib/oblik/rules/ against its pure tests. Arguments go to `mutmut run`, such as 'oblik.rules.month.*'.
# mutmut needs a newer click than Faust allows, so it has its own environment, and works on a copy in build/mutation.
set -euo pipefail
cd "$(dirname "$0")/.."
work=build/mutation

if [ ! -x $work/venv/bin/mutmut ]; then
    "${PYTHON:-python3}" -m venv $work/venv
    grep -iv '^click==' constraints.txt >$work/constraints.txt
    $work/venv/bin/pip install -q -c $work/constraints.txt 'mutmut>=3.10,<4' \
        babel holidays hypothesis msgspec numpy pydantic pytest python-stdnum tzdata
fi

rm -rf $work/copy
mkdir -p $work/copy/{oblik,tests}
cp -r lib/oblik/{__init__.py,i18n,rules} $work/copy/oblik
cp -r schemas/oblik_schemas $work/copy
cp -r tests/{__init__.py,rules} $work/copy/tests
cd $work/copy
cat >pyproject.toml <<'END'
[tool.mutmut]
source_paths = ["oblik/rules"]
also_copy = ["oblik/__init__.py", "oblik/i18n", "oblik_schemas"]

[tool.pytest.ini_options]
pythonpath = ["."]
addopts = "--import-mode=importlib -p no:cacheprovider --tb=no"
END

nice ../venv/bin/mutmut run --max-children 1 "$@" >../run.log 2>&1 || { tail -30 ../run.log; exit 1; }
../venv/bin/mutmut results --all true >../results.txt
sed 's/.*: //' ../results.txt | sort | uniq -c
echo "Each mutant is in $work/results.txt. To see one: cd $work/copy && ../venv/bin/mutmut show NAME"
