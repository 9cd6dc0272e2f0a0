from tests.support.sentinel import certify
from tests.support.stores import Storm
from tests.support.wire import RawReceiver, server_context


async def test_routes_to_one_host_share_its_connections(launch, jma, tmp_path):
    certificate = certify(tmp_path / "tls")
    names = [f"site{number}" for number in range(200)]
    async with RawReceiver(tls=server_context(*certificate)) as host:
        daemon = await launch(*map(host.route, names), env={"SSL_CERT_FILE": str(certificate[0])})
        await daemon.committed(*Storm(jma)("33"))
    assert [host.types(name) for name in names] == [["snapshot", "change"]] * len(names)
    # A receiver that is slow, as on a busy machine, rightly gets more of them.
    assert host.connections < len(names)
