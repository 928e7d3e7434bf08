import hashlib
import secrets
from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.utils import timezone

from bandwatch.service.roles import Role

TOKEN_BYTES = 20


class UserManager(BaseUserManager["User"]):
    def create_user(self, username: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(username=username, **fields)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(username, password, role=Role.ADMIN, **fields)


class User(AbstractBaseUser):
    username = models.CharField(
        max_length=150, unique=True, validators=[UnicodeUsernameValidator()]
    )
    email = models.EmailField(blank=True)
    role = models.CharField(max_length=16, choices=Role, default=Role.VIEWER)
    is_active = models.BooleanField(default=True)
    date_joined = models.DateTimeField(default=timezone.now)

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = "username"

    class Meta:
        ordering = ("-id",)

    def issue_token(self) -> str:
        """Only its hash is kept, so this is the one time that it can be shown."""
        token = secrets.token_hex(TOKEN_BYTES)
        Token.objects.create(user=self, digest=Token.digest_of(token))
        return token


class Token(models.Model):
    digest = models.CharField(max_length=128, primary_key=True)
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    created = models.DateTimeField(auto_now_add=True)

    class Meta:
        # As it was released.
        db_table = "knox_authtoken"

    def __str__(self) -> str:
        return f"a token of {self.user}"

    @staticmethod
    def digest_of(token: str) -> str:
        """A token is too long to guess, so its hash needs neither salt nor slowness."""
        return hashlib.sha512(token.encode()).hexdigest()
