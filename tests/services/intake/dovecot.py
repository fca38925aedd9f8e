"""Dovecot on loopback, with TLS. Any user name has a mailbox."""

import grp
import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import trustme

from tests.harness.ports import eventually, free_port, listening

PASSWORD = "test"
_CONFIG = """
base_dir = {folder}/run
state_dir = {folder}/state
log_path = {folder}/log
protocols = imap
listen = 127.0.0.1
ssl = required
ssl_cert = <{folder}/server.pem
ssl_key = <{folder}/server.pem
default_login_user = {login}
default_internal_user = {internal}
default_internal_group = {group}
first_valid_uid = 1
auth_failure_delay = 0
mail_fsync = never
mail_location = maildir:~/mail
passdb {{
  driver = static
  args = password={password}
}}
userdb {{
  driver = static
  args = uid={owner.pw_uid} gid={owner.pw_gid} home={folder}/homes/%u
}}
service anvil {{
  chroot =
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {plain_port}
  }}
  inet_listener imaps {{
    port = {port}
  }}
}}
"""


@contextmanager
def dovecot():
    # Not under pytest's folders, which Dovecot's own users cannot enter.
    with tempfile.TemporaryDirectory(prefix="dovecot-") as name:
        folder, root, authority = Path(name), os.getuid() == 0, trustme.CA()
        owner = pwd.getpwnam("nobody") if root else pwd.getpwuid(os.getuid())
        folder.chmod(0o755)
        (folder / "homes").mkdir()
        os.chown(folder / "homes", owner.pw_uid, owner.pw_gid)
        authority.cert_pem.write_to_path(folder / "ca.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
        own = (owner.pw_name, owner.pw_name, grp.getgrgid(owner.pw_gid).gr_name)
        users = dict(
            zip(("login", "internal", "group"), ("dovenull", "dovecot", "dovecot") if root else own, strict=True)
        )
        ports = {"port": free_port(), "plain_port": free_port()}
        (folder / "conf").write_text(_CONFIG.format(folder=folder, owner=owner, password=PASSWORD, **users, **ports))
        with subprocess.Popen([shutil.which("dovecot") or "/usr/sbin/dovecot", "-F", "-c", folder / "conf"]) as server:
            try:
                eventually(lambda: server.poll() is not None or listening(ports["port"]), "Dovecot")
                assert server.poll() is None
                yield SimpleNamespace(ca_file=folder / "ca.pem", **ports)
            finally:
                server.terminate()
