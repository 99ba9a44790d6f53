import threading
from contextlib import closing

import pytest
import trustme

from relume.grid import InputError
from relume.scada import embedded_broker
from relume.scada.transport.address import Address
from relume.scada.transport.broker import reach
from relume.scada.transport.mqtt import CONNECTED, QUEUE_DEPTH, Connection
from relume.study import run
from support import relume, wait_until


@pytest.fixture
def tls_broker(tmp_path, run_mosquitto, monkeypatch):
    """Wants a client certificate. The test's folder also holds a stranger's files."""
    monkeypatch.chdir(tmp_path)
    for name, authority in (("ours", trustme.CA()), ("stranger", trustme.CA())):
        authority.cert_pem.write_to_path(f"{name}-ca.pem")
        authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(
            f"{name}.pem"
        )
    files = "cafile ours-ca.pem\ncertfile ours.pem\nkeyfile ours.pem"
    return run_mosquitto(f"allow_anonymous true\nrequire_certificate true\n{files}")


@pytest.mark.slow
def test_a_run_over_tls(tls_broker):
    url = f"mqtts://localhost:{tls_broker.port}?ca=ours-ca.pem&cert=ours.pem"
    assert run("demo", broker=url).digest == run("demo").digest


@pytest.mark.parametrize(
    ("url", "message"),
    [
        (
            "mqtts://localhost:{}?ca=stranger-ca.pem&cert=ours.pem",
            "its certificate fails the check",
        ),
        ("mqtts://localhost:{}?cert=ours.pem", "its certificate fails the check"),
        (
            "mqtts://127.0.0.1:{}?ca=ours-ca.pem&cert=ours.pem",
            "fails the check: IP address mismatch",
        ),
        (
            "mqtts://localhost:{}?ca=ours-ca.pem&cert=stranger.pem",
            "a client certificate that it trusts",
        ),
        ("mqtts://localhost:{}?ca=ours-ca.pem", "a client certificate that it trusts"),
        ("mqtts://localhost:{}?ca=lost.pem", "cannot use a certificate or key: No such file"),
        ("mqtt://localhost:{}", "It may want mqtts://"),
        ("mqtt://localhost:{}?ca=ours-ca.pem", "ca is for TLS"),
    ],
)
def test_tls_mistakes(tls_broker, url, message):
    with pytest.raises(InputError, match=message):
        Connection(Address.parse(url.format(tls_broker.port)), ["x"])


@pytest.mark.slow
def test_the_embedded_broker_checks_the_password_and_nothing_shows_it(tmp_path, monkeypatch):
    monkeypatch.setenv("RELUME_MQTT_PASSWORD", "s3cret")
    done = relume("run", "advisory", "--broker", "embedded", "--out", tmp_path)
    assert done.returncode == 0
    assert "s3cret" not in done.stdout + done.stderr + (tmp_path / "record.jsonl").read_text()
    with embedded_broker() as address:
        for password in ("wrong", ""):
            monkeypatch.setenv("RELUME_MQTT_PASSWORD", password)
            with pytest.raises(InputError, match="cannot reach the broker"):
                Connection(address, ["x"])


@pytest.mark.parametrize(
    "url", ["mqtt://me:s3cret@localhost", "mqtt://localhost?password=s3cret", "me:s3cret@x"]
)
def test_a_password_in_the_address_is_refused_and_not_repeated(url):
    with pytest.raises(InputError) as refusal:
        Address.parse(url)
    assert "s3cret" not in str(refusal.value)


def test_the_embedded_broker_stays_on_loopback_without_a_password(monkeypatch):
    monkeypatch.delenv("RELUME_MQTT_PASSWORD", raising=False)
    monkeypatch.setattr("socket.create_server", lambda *_: pytest.fail("it went on to listen"))
    with pytest.raises(InputError, match="leaves loopback only with a password"):
        reach("embedded:0.0.0.0:0").__enter__()


@pytest.mark.slow
def test_two_runs_share_a_broker(mosquitto):
    digests = {}

    def play(seed):
        digests[seed] = run("advisory", seed=seed, broker=mosquitto.url).digest

    threads = [threading.Thread(target=play, args=[seed]) for seed in (1, 2)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert digests == {seed: run("advisory", seed=seed).digest for seed in (1, 2)}


def test_a_connection_serves_on_after_ctrl_c_in_the_middle_of_a_packet(monkeypatch):
    def read_one_byte_and_be_interrupted(client):
        monkeypatch.undo()
        client.socket().recv(1)
        raise KeyboardInterrupt

    with embedded_broker() as address, closing(Connection(address, ["x"])) as wire:
        while wire.receive(0.2):
            pass
        monkeypatch.setattr("paho.mqtt.client.Client.loop_read", read_one_byte_and_be_interrupted)
        wire._attended_until_s += 60
        wire.publish("x", b"torn")
        with pytest.raises(KeyboardInterrupt):
            wire.receive(5)
        wait_until(lambda: wire.receive(1) is CONNECTED)
        wire.publish("x", b"whole")
        assert wire.receive(5).payload == b"whole"


@pytest.mark.slow
def test_an_inbox_that_is_not_read_stays_bounded(mosquitto, caplog):
    address = Address.parse(mosquitto.url)
    with closing(Connection(address, ["x"])) as idle, closing(Connection(address, ["y"])) as busy:
        wait_until(
            lambda: [busy.publish("x", b"1") for _ in range(500)] and "is full" in caplog.text
        )
    assert len(list(iter(lambda: idle.receive(0), None))) == QUEUE_DEPTH
