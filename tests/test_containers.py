"""What Compose makes of docker-compose.yml. It needs no Docker engine for that."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from app.settings import ENV_PREFIX, Settings

COMPOSE = Path(sys.executable).with_name("docker-compose")
FILE = Path(__file__).parents[1] / "docker-compose.yml"


def compose_config(home, **variables):
    command = [COMPOSE, "--file", FILE, "--env-file", "/dev/null", "config", "--format", "json"]
    environment = {ENV_PREFIX + name.upper(): value for name, value in variables.items()}
    environment["HOME"] = str(home)
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    return json.loads(compose_config(tmp_path_factory.mktemp("home")).stdout)["services"]


def test_every_service_is_watched_and_restarted(services):
    assert services.keys() == {"api", "worker", "redis"}
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert service["restart"] == "unless-stopped"


def test_only_the_api_is_published_and_only_on_loopback(services):
    published = {name: each["ports"] for name, each in services.items() if "ports" in each}
    assert published.keys() == {"api"}
    assert [port["host_ip"] for port in published["api"]] == ["127.0.0.1"]


def test_redis_keeps_its_data(services):
    assert "--appendonly yes" in " ".join(services["redis"]["command"])
    assert [(v["type"], v["target"]) for v in services["redis"]["volumes"]] == [("volume", "/data")]


def test_workers_can_be_scaled(services):
    assert not services["worker"].keys() & {"container_name", "hostname", "ports"}


@pytest.mark.parametrize("name", ["api", "worker"])
def test_each_variable_is_a_setting_with_a_usable_value(services, name):
    given = {
        variable.removeprefix(ENV_PREFIX).lower(): value
        for variable, value in services[name]["environment"].items()
    }
    assert given.keys() <= Settings.model_fields.keys()
    settings = Settings(host="0.0.0.0", **{k: v for k, v in given.items() if v is not None})
    assert name == "worker" or not settings.exposed_without_keys


def test_publishing_on_another_address_needs_keys(tmp_path):
    refused = compose_config(tmp_path, publish_address="0.0.0.0")
    assert refused.returncode != 0
    assert "BERGOMI_VIX_API_KEYS" in refused.stderr
    accepted = compose_config(tmp_path, publish_address="0.0.0.0", api_keys="a-key")
    api = json.loads(accepted.stdout)["services"]["api"]
    assert api["ports"][0]["host_ip"] == "0.0.0.0"
    assert api["environment"]["BERGOMI_VIX_API_KEYS"] == "a-key"
