from collections.abc import Callable

from django.contrib.auth.views import LogoutView
from django.urls import URLPattern, path

from bandwatch.service.accounts import pages, views
from bandwatch.service.accounts.login import LoginView
from bandwatch.service.accounts.serializers import UserSerializer

page_routes = [
    path("login/", LoginView.as_view(), name="login"),
    path("logout/", LogoutView.as_view(), name="logout"),
]


def user_pages(site_name: Callable[[], str]) -> list[URLPattern]:
    return [
        path("account/", pages.UserPage.as_view(site_name=site_name), name="account-page"),
        path("users/", pages.UsersPage.as_view(site_name=site_name), name="users-page"),
        path("users/<int:id>/", pages.UserPage.as_view(site_name=site_name), name="user-page"),
    ]


def api_routes(user: type[UserSerializer] = UserSerializer) -> list[URLPattern]:
    """A project may show more of each user."""
    return [
        path("users/", views.UsersView.as_view(serializer_class=user), name="users"),
        path("users/me/", views.MeView.as_view(serializer_class=user), name="me"),
        path("users/<int:id>/", views.UserView.as_view(serializer_class=user), name="user"),
        path("users/<int:id>/tokens/", views.TokensView.as_view(), name="tokens"),
        path("users/<int:id>/tokens/<slug:token_id>/", views.TokenView.as_view(), name="token"),
    ]
