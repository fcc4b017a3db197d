import secrets

import pytest

from tests.service import cluster as deployment
from tests.service.harness import Service
from trex_store import users
from trex_store.settings import Settings
from trex_store.store import Store

LIMITS = {
    "max_files": 40,
    "max_queued": 12,
    "max_upload": "50MB",
    "max_unpacked": "50MB",
    "max_spec": "100kB",
}
QUICK_RECOVERY = {"lease_seconds": 3, "checkpoint_seconds": 0.1}


@pytest.fixture(scope="session")
def import_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("share") / "scanner"
    folder.mkdir()
    return folder


@pytest.fixture(scope="session")
def postgres():
    if not deployment.AVAILABLE:
        pytest.skip("needs Debian's postgresql and redis-server")
    with deployment.Postgres() as server:
        yield server


@pytest.fixture(scope="session")
def embedded(tmp_path_factory, import_dir):
    """`trex serve` with nothing else installed."""
    folder = tmp_path_factory.mktemp("embedded")
    with Service(folder, "--device", "cpu", import_dirs=import_dir, **LIMITS, **QUICK_RECOVERY) as service:
        yield service


@pytest.fixture(scope="session")
def cluster(tmp_path_factory, import_dir, postgres):
    folder = tmp_path_factory.mktemp("cluster")
    with deployment.Cluster(folder, postgres, import_dirs=import_dir, **LIMITS, **QUICK_RECOVERY) as service:
        yield service


@pytest.fixture(params=["embedded", "cluster"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def new_user(server):
    """Makes API clients of new users, and clears away what they leave in the queue."""
    clients = []

    def make(**fields):
        clients.append(server.client(server.add_user(f"user-{secrets.token_hex(4)}", **fields)))
        return clients[-1]

    yield make
    for job in server.api.get("/jobs?all=true&state=queued&state=running").json()["items"]:
        server.api.post(f"/jobs/{job['id']}/cancel")
    for client in clients:
        client.close()


@pytest.fixture
def api(new_user):
    return new_user()


@pytest.fixture(params=["sqlite", "postgresql"])
def store(request, tmp_path):
    """With the users ann and bob, and no process around it."""
    url = None
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").create(f"test_{secrets.token_hex(4)}")
    store = Store(Settings(data_dir=tmp_path / "data", database_url=url)).prepare()
    for name in ("ann", "bob"):
        users.add(store, name)
    yield store
    store.database.engine.dispose()
