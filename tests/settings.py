"""The real settings, on a home of their own."""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("BANDWATCH_")]:
    del os.environ[name]
_scratch = os.environ["BANDWATCH_HOME"] = tempfile.mkdtemp(prefix="bandwatch-tests-")
atexit.register(shutil.rmtree, _scratch, ignore_errors=True)

from sensor.settings import *  # noqa: E402, F403

# So that its tables exist. tests/manager/conftest.py sets the rest of a manager's settings.
globals()["INSTALLED_APPS"].append("manager")
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
