"""The manual's commands for a fleet, on a real API server in a private network. No node runs the pods."""

import json
import os
import subprocess

from tests.support import manual
from tests.support.configs import ROOT
from tests.support.process import eventually

NODES = ("stage-left", "stage-right")


def test_the_manifests_are_taken_and_the_secret_is_there_before_the_pods(needs, network, tmp_path):
    needs("kube-apiserver", "etcd", "kubectl", "openssl")
    host, key, tokens = network.host(), tmp_path / "accounts.key", tmp_path / "tokens.csv"
    env = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    env |= {"KUBECONFIG": str(tmp_path / "kubeconfig"), "HOME": str(tmp_path)}

    def shell(commands, **options):
        return subprocess.run(
            [*host.prefix, "sh", "-ec", commands],
            cwd=ROOT,
            env=env,
            capture_output=True,
            text=True,
            **options,
        )

    def get(what):
        return json.loads(shell(f"kubectl -n pixelbridge get {what} -o json", check=True).stdout)

    shell(f"openssl genrsa -out {key}", check=True)
    tokens.write_text("secret,admin,1,system:masters\n")
    host.spawn("etcd", "--data-dir", tmp_path / "etcd", env=env)
    host.spawn(
        "kube-apiserver",
        "--etcd-servers=http://127.0.0.1:2379",
        f"--advertise-address={host.address}",
        f"--cert-dir={tmp_path}",
        f"--token-auth-file={tokens}",
        f"--service-account-key-file={key}",
        f"--service-account-signing-key-file={key}",
        "--service-account-issuer=https://cluster.invalid",
        "--service-cluster-ip-range=10.0.0.0/24",
        "--allow-privileged",
        env=env,
    )
    shell(
        """
        kubectl config set-cluster test --server=https://127.0.0.1:6443 --insecure-skip-tls-verify
        kubectl config set-credentials admin --token=secret
        kubectl config set-context test --cluster=test --user=admin
        kubectl config use-context test
        """,
        check=True,
    )
    eventually(lambda: shell("kubectl get --raw /readyz").returncode == 0, 120)
    for name in NODES:
        node = {"apiVersion": "v1", "kind": "Node", "metadata": {"name": name}}
        shell("kubectl create -f -", input=json.dumps(node), check=True)

    done = shell(manual.commands("containers.md", "kubectl label"))
    assert (done.returncode, done.stderr) == (0, "")

    secret, daemons = get("secret pixelbridge"), get("daemonset pixelbridge")
    assert int(secret["metadata"]["resourceVersion"]) < int(daemons["metadata"]["resourceVersion"])
    pod = daemons["spec"]["template"]["spec"]
    assert [each["metadata"]["name"] for each in get("nodes -l pixelbridge=true")["items"]] == list(NODES)
    assert set(get(f"configmap {pod['volumes'][0]['configMap']['name']}")["data"]) == {
        f"{n}.yaml" for n in NODES
    }

    # What the controllers would do: admission must let the pod itself in.
    shell("kubectl -n pixelbridge create serviceaccount default", check=True)
    made = {"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "one"}, "spec": pod}
    done = shell("kubectl -n pixelbridge create -f -", input=json.dumps(made))
    assert (done.returncode, done.stderr) == (0, "")
