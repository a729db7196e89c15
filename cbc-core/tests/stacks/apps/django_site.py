"""Django with the settings of a new project. The visitor `ann` is logged in, with a database session."""
import os
import sys
from wsgiref.util import setup_testing_defaults

from django.conf import settings
from django.contrib import auth
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from django.db import connection, models
from django.http import HttpResponse
from django.urls import path

SESSION_KEY = "a" * 32

settings.configure(
    SECRET_KEY="for tests alone", ALLOWED_HOSTS=["127.0.0.1"], ROOT_URLCONF=__name__,
    TIME_ZONE="UTC", USE_TZ=True, DEBUG_PROPAGATE_EXCEPTIONS=True,
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes", "django.contrib.sessions"],
    MIDDLEWARE=["django.contrib.sessions.middleware.SessionMiddleware",
                "django.contrib.auth.middleware.AuthenticationMiddleware"],
    DATABASES={"default": {"ENGINE": "django.db.backends.postgresql", "HOST": "127.0.0.1",
                           "PORT": sys.argv[1], "NAME": "app", "USER": "app",
                           "PASSWORD": os.environ["APP_PASSWORD"]}})
application = get_wsgi_application()


class Shelf(models.Model):
    name = models.TextField()

    class Meta:
        app_label, db_table = "shop", "shelves"


class Item(models.Model):
    shelf = models.ForeignKey(Shelf, models.PROTECT)
    name = models.TextField()
    price = models.IntegerField()

    class Meta:
        app_label, db_table = "shop", "items"


def shelf_page(request):
    visitor = request.user.username or "anonymous"
    if price := request.GET.get("price"):
        Item.objects.filter(pk=1).update(price=int(price))
    shelf = Shelf.objects.get(pk=1)
    items = " ".join(f"{item.name}={item.price}" for item in Item.objects.filter(shelf=shelf).order_by("id"))
    return HttpResponse(f"{visitor} {shelf.name}: {items}")


urlpatterns = [path("", shelf_page)]


def install():
    call_command("migrate", verbosity=0)
    from django.contrib.sessions.backends.db import SessionStore
    user, session = auth.get_user_model().objects.create_user("ann"), SessionStore()
    login = {auth.SESSION_KEY: str(user.pk), auth.BACKEND_SESSION_KEY: settings.AUTHENTICATION_BACKENDS[0],
             auth.HASH_SESSION_KEY: user.get_session_auth_hash()}
    session.model.objects.save(SESSION_KEY, login, session.get_expiry_date())


def answer(command, visitor=None, price=""):
    if command == "install":
        install()
    elif command == "open":
        connection.ensure_connection()
        # By default it would be closed as the next request begins.
        connection.close_at = None
    elif command == "close":
        connection.close()
    else:
        request = {"QUERY_STRING": f"price={price}",
                   "HTTP_COOKIE": f"sessionid={SESSION_KEY}" if visitor == "ann" else ""}
        setup_testing_defaults(request)
        response = application(request, lambda status, headers: None)
        response.close()
        return response.content.decode()
    return "done"


for line in sys.stdin:
    print(answer(*line.split()), flush=True)
