import os

from bandwatch.service.http.wsgi import get_application
from manager.options import read_options

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "manager.settings")
read_options().folders.prepare()
application = get_application()
