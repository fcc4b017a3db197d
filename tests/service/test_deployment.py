"""The wheel, an install from git, and the container files."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx
import pytest
import yaml

from tests.service import calls
from tests.service.cluster import ROOT
from tests.service.harness import Service, until


def tool(name):
    path = shutil.which(name, path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    return path or pytest.skip(f"needs {name}")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def docker_context(folder):
    """Only what .dockerignore lets into the image."""
    for name in re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_serves_its_page_from_outside_the_checkout(tmp_path, source):
    uv, venv = tool("uv"), tmp_path / "venv"
    if source == "wheel":
        run(uv, "build", "--wheel", "--out-dir", tmp_path, docker_context(tmp_path / "context"))
        [package] = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}@{run(tool('git'), 'rev-parse', 'HEAD', cwd=ROOT).strip()}"
    else:
        pytest.skip("this is not a git checkout")
    run(uv, "venv", "--python", sys.executable, venv)
    if source == "wheel":
        run(uv, "pip", "install", "--python", venv, package, cwd=tmp_path)
    else:
        # The wheel has shown that the declared dependencies suffice, so borrow ours with their bytecode.
        run(uv, "pip", "install", "--python", venv, "--no-deps", package, cwd=tmp_path)
        (next(venv.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("platlib"))
    code = "import trex_core, trex_frontend; print(trex_core.__file__, trex_frontend.__file__)"
    assert run(venv / "bin" / "python", "-c", code, cwd=tmp_path).count(str(venv)) == 2

    with Service(tmp_path / "elsewhere", "--device", "cpu", trex=[venv / "bin" / "trex"]) as server:
        page = httpx.get(server.url).raise_for_status().text
        assets = re.findall(r'(?:src|href)="([^"#:]+\.(?:js|css))"', page)
        assert assets
        for asset in assets:
            httpx.get(httpx.URL(f"{server.url}/").join(asset)).raise_for_status()
        calls.upload(server.api)
        until(lambda: server.api.get("/status").json()["workers"])


def test_the_dockerfile_passes_hadolint_and_drops_root():
    run(tool("hadolint"), ROOT / "Dockerfile")
    text = (ROOT / "Dockerfile").read_text()
    assert re.search(r"AS base\n(.+\n)*USER [1-9]", text)
    assert "FROM base AS cpu" in text and "FROM base AS gpu" in text


def test_the_compose_file_is_valid_publishes_one_port_and_has_no_default_password():
    path = ROOT / "docker-compose.yml"
    run(tool("check-jsonschema"), "--builtin-schema", "vendor.compose-spec", path)
    services = yaml.safe_load(path.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert all("healthcheck" in service for service in services.values())
    assert set(re.findall(r"\$\{\w*(?:PASSWORD|TOKEN)(..)", path.read_text())) == {":?"}


def test_the_health_checks_of_the_compose_file_pass_on_its_own_commands(cluster):
    assert all(cluster.is_healthy(name) for name in ("api", "worker", "postgres", "redis"))
    [broker] = cluster.processes("broker")
    broker.kill()
    broker.wait()
    assert not cluster.is_healthy("redis")
    cluster.revive()
