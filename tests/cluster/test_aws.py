"""cluster.yaml through Ray's own validation and AWS provider, against moto. Nothing here has met real AWS."""

import copy
import json
import os
import subprocess
import time
from pathlib import Path

import pytest
from commands import run_here
from launches import ROOT, SMALL, launch, write
from nodes import require_isolation
from ruamel.yaml import YAML

from runner.backends.ray.head_address import find_head
from runner.errors import RunnerError


def read(name):
    return YAML(typ="safe").load(ROOT / name)


@pytest.mark.parametrize("name", ["cluster.yaml", "cluster/lab.yaml"])
def test_rays_validation_and_no_inherited_trap(name, monkeypatch):
    from ray.autoscaler._private.util import prepare_config, validate_config

    monkeypatch.chdir(ROOT)
    config = prepare_config(read(name))
    validate_config(config)
    assert not [trap for trap in ("0.0.0.0", "ray-wheels", "anaconda") if trap in str(config)]


def test_the_lab_file_sets_nodes_up_as_the_aws_file_does():
    """So that what the lab's tests prove holds for both."""
    aws, lab = read("cluster.yaml"), read("cluster/lab.yaml")
    assert {key for key in lab if lab[key] != aws[key]} == {"cluster_name", "provider", "auth"}


@pytest.mark.parametrize(("locked_for", "code", "tries"), [(0, 0, 1), (3, 0, 4), (1000, 1, 60)])
def test_apt_is_tried_until_its_lock_is_free(here, locked_for, code, tries):
    (update,) = [line for line in read("cluster.yaml")["initialization_commands"] if " update" in line]
    write("bin/sudo", f'#!/bin/sh\necho "$@" >> tries\n[ $(wc -l < tries) -gt {locked_for} ]\n').chmod(0o755)
    write("bin/sleep", "#!/bin/sh\n").chmod(0o755)
    done = subprocess.run(["bash", "-c", update], env={"PATH": f"{here}/bin:{os.environ['PATH']}"})
    assert (done.returncode, Path("tries").read_text()) == (code, "apt-get update -q\n" * tries)


@pytest.mark.parametrize(("name", "bills"), [("cluster.yaml", True), ("cluster/lab.yaml", False)])
def test_a_launch_ends_by_saying_that_a_rented_head_bills(here, name, bills):
    launch("results/grid")  # With nothing left to do, no machine is contacted.
    write("grid.yaml", json.dumps(SMALL))
    write("my cluster.yaml", (ROOT / name).read_text())
    done = run_here("launch", "grid.yaml", "--cluster", "my cluster.yaml")
    assert (done.returncode, done.stderr.endswith("To end it: ray down 'my cluster.yaml'\n")) == (0, bills)


@pytest.fixture
def ec2(tmp_path, monkeypatch):
    require_isolation()
    for tool in ("ssh", "rsync"):  # moto's machines do not exist.
        write(tmp_path / "bin" / tool, "#!/bin/sh\n").chmod(0o755)
    environment = {
        "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}",
        "HOME": str(tmp_path),
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": "http://127.0.0.1:5055",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "MOTO_IAM_LOAD_MANAGED_POLICIES": "true",
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(time, "sleep", lambda seconds, sleep=time.sleep: sleep(min(seconds, 0.1)))
    monkeypatch.chdir(ROOT)
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 5055, verbose=False)
    server.start()
    yield boto3.client("ec2", region_name=read("cluster.yaml")["provider"]["region"])
    server.stop()


def instances(ec2):
    return [instance for group in ec2.describe_instances()["Reservations"] for instance in group["Instances"]]


@pytest.mark.cluster
def test_up_a_spot_worker_and_down(ec2):
    from ray.autoscaler import sdk, tags
    from ray.autoscaler._private.providers import _get_node_provider

    with pytest.raises(RunnerError, match="is not up"):
        find_head(Path("cluster.yaml"))
    sdk.create_or_update_cluster("cluster.yaml")
    (head,) = instances(ec2)
    assert "InstanceLifecycle" not in head
    found = find_head(Path("cluster.yaml"))
    assert (found.host, found.user, os.path.isfile(found.key)) == (head["PublicIpAddress"], "ubuntu", True)

    (group,) = ec2.describe_security_groups(GroupIds=[g["GroupId"] for g in head["SecurityGroups"]])[
        "SecurityGroups"
    ]
    from_outside = [rule for rule in group["IpPermissions"] if rule["IpRanges"] or rule["Ipv6Ranges"]]
    assert [(rule["FromPort"], rule["ToPort"]) for rule in from_outside] == [(22, 22)]

    # What the autoscaler on the head does for pending work.
    config = sdk.bootstrap_config(read("cluster.yaml"))
    provider = _get_node_provider(config["provider"], config["cluster_name"])
    worker_config = copy.deepcopy(config["available_node_types"]["worker"]["node_config"])
    provider.create_node(worker_config, {tags.TAG_RAY_NODE_KIND: tags.NODE_KIND_WORKER}, 1)
    (worker,) = [instance for instance in instances(ec2) if instance["InstanceId"] != head["InstanceId"]]
    assert (worker["InstanceLifecycle"], worker["SecurityGroups"]) == ("spot", head["SecurityGroups"])
    assert len(ec2.describe_volumes()["Volumes"]) == 2

    sdk.teardown_cluster("cluster.yaml")
    assert [instance["State"]["Name"] for instance in instances(ec2)] == ["terminated"] * 2
    assert ec2.describe_volumes()["Volumes"] == []
