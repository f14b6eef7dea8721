"""A report in headless Chromium."""

import json
import os
import shutil
import subprocess
from urllib.parse import unquote

import pytest


def probed(report, probe):
    """What a script that is added to the page writes between two marks, as URI-encoded JSON."""
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("Chromium is not installed")
    page = report.with_name("probed.html")
    page.write_text(report.read_text().replace("</body>", probe + "</body>"))
    options = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    options = [f"--{name}" for name in [*options.split(), "disable-sync", "dump-dom", "enable-logging=stderr"]]
    options.append(f"--user-data-dir={report.parent / 'profile'}")
    if os.geteuid() == 0:
        options.append("--no-sandbox")
    done = subprocess.run([browser, *options, page.as_uri()], capture_output=True, text=True, timeout=120)
    assert "Uncaught" not in done.stderr
    return json.loads(unquote(done.stdout.split("PROBE")[1]))
