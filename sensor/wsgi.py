import os

from bandwatch.service.http.wsgi import get_application
from capabilities.options import read_options

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sensor.settings")
read_options().folders.prepare()
application = get_application()
