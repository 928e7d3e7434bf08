"""Redis, PostgreSQL, an S3 server, nginx and certificates of the tests' own."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import boto3

from tests.support.live import eventually
from tests.support.system import free_port, missing, program


def succeeds(*command, **options):
    return subprocess.run(command, capture_output=True, check=False, **options).returncode == 0


class Server:
    stop_signal = signal.SIGTERM
    process = None
    as_user = {}

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()

    def start(self):
        self.process = subprocess.Popen(
            self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **self.as_user
        )
        eventually(lambda: self.process.poll() is not None or succeeds(*self.ping))
        assert self.process.poll() is None, f"{self.command} did not start"

    def stop(self):
        self.process.send_signal(self.stop_signal)
        self.process.wait()


class Redis(Server):
    stop_signal = signal.SIGKILL

    def __init__(self):
        self.port = str(free_port())
        self.url = f"redis://127.0.0.1:{self.port}/0"
        server = program("redis-server", "redis-server")
        self.command = [server, "--port", self.port, "--save", "", "--bind", "127.0.0.1"]
        self.ping = ["redis-cli", "-p", self.port, "ping"]


class Postgres(Server):
    # An immediate shutdown: it is a crash, and is recovered from at the next start.
    stop_signal = signal.SIGQUIT
    password = "a-password"

    def __init__(self):
        initdb = program("initdb", "postgresql")
        self.port = str(free_port())
        self.url = f"postgresql://bandwatch:{self.password}@127.0.0.1:{self.port}/bandwatch"
        # It refuses to run as root, and its own user cannot enter pytest's folders.
        self.folder = Path(tempfile.mkdtemp(prefix="bandwatch-postgres-"))
        (self.folder / "password").write_text(self.password)
        self.as_user = {"cwd": self.folder}
        if os.getuid() == 0:
            shutil.chown(self.folder, "postgres")
            self.as_user |= {"user": "postgres", "group": "postgres"}
        options = ["--username=bandwatch", "--pwfile=password", "--auth=scram-sha-256", "--no-sync"]
        assert succeeds(initdb, *options, "--encoding=UTF8", "--locale=C", "data", **self.as_user)
        server = [program("postgres", "postgresql"), "-D", "data"]
        create = b"CREATE DATABASE bandwatch"
        assert succeeds(
            server[0], "--single", *server[1:], "postgres", input=create, **self.as_user
        )
        self.command = [*server, "-h", "127.0.0.1", "-p", self.port, "-k", ""]
        self.ping = [program("pg_isready", "postgresql"), "-h", "127.0.0.1", "-p", self.port]

    def __exit__(self, *exception):
        super().__exit__()
        shutil.rmtree(self.folder)

    def client(self, name, *words):
        """Runs one of PostgreSQL's own programs, and gives what it prints."""
        command = [program(name, "postgresql"), "--dbname", self.url, *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout


class S3(Server):
    """moto's, which keeps everything in memory. Its one bucket is `recordings`."""

    stop_signal = signal.SIGKILL
    password = "another-password"

    def __init__(self):
        # So that boto never looks for a cloud's metadata service, here or in a child.
        os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
        if not (server := Path(sys.executable).with_name("moto_server")).exists():
            missing("needs moto: pip install bandwatch[dev]")
        self.port = str(free_port())
        self.url = f"http://bandwatch:{self.password}@127.0.0.1:{self.port}/recordings"
        self.command = [server, "--host", "127.0.0.1", "--port", self.port]
        self.ping = [program("curl", "curl"), "--noproxy", "*", f"127.0.0.1:{self.port}/moto-api/"]

    def start(self):
        super().start()
        self.client = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=f"http://127.0.0.1:{self.port}",
            aws_access_key_id="bandwatch",
            aws_secret_access_key=self.password,
        )
        self.client.create_bucket(Bucket="recordings")

    def stop(self):
        self.client.close()
        super().stop()

    def keys(self):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket="recordings")
        return {each["Key"] for page in pages for each in page.get("Contents", ())}


def nginx_scratch(folder):
    """Directives that keep its temporary files out of the system's folders."""
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    return "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)


def make_certificate(folder, name, subject, signed_by=None):
    """`name`.pem and `name`.key. Unless it is signed by another, it is an authority."""
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", subject]
    rest = ["-addext", "keyUsage=keyCertSign"]
    if signed_by:
        rest = ["-CA", f"{signed_by}.pem", "-CAkey", f"{signed_by}.key"]
        rest += ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
    assert succeeds(program("openssl", "openssl"), "req", "-x509", *key, *files, *rest, cwd=folder)
    return folder / f"{name}.pem", folder / f"{name}.key"
