from typing import Any

from django.contrib.auth.hashers import make_password
from django.contrib.auth.password_validation import validate_password
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.validators import validate_email
from rest_framework import serializers
from rest_framework.exceptions import PermissionDenied
from rest_framework.validators import UniqueValidator

from bandwatch.service.accounts.models import User
from bandwatch.service.http.fields import (
    FlagField,
    LinkField,
    OptionalText,
    StrictKeys,
    TimeField,
)
from bandwatch.service.roles import Role, is_admin


class UserSerializer(StrictKeys):
    examples = {
        "POST": {"username": "maria", "role": "operator"},
        "PUT": {"username": "maria.k", "email": "maria@example.org"},
        "PATCH": {"email": "maria@example.org"},
    }

    self = LinkField("user", "pk")
    username = serializers.CharField(
        max_length=150,
        validators=[
            UnicodeUsernameValidator(),
            UniqueValidator(User.objects.all(), "A user has this name already."),
        ],
    )
    is_active = FlagField(required=False, initial=True)
    email = OptionalText(max_length=254, validators=[validate_email])
    role = serializers.ChoiceField(Role.values, required=False, help_text="A viewer by default.")
    password = OptionalText(
        max_length=256,
        write_only=True,
        trim_whitespace=False,
        validators=[validate_password],
        style={"input_type": "password"},
        help_text="Needed only to log in with a browser.",
    )
    date_joined = TimeField(read_only=True)
    last_login = TimeField(read_only=True, allow_null=True)
    auth_token = serializers.CharField(
        read_only=True, allow_null=True, help_text="Shown once, when the user is created."
    )
    tokens = LinkField("tokens", "pk")
    has_usable_password = serializers.BooleanField(read_only=True)
    is_admin = serializers.SerializerMethodField()
    id = serializers.IntegerField(read_only=True)

    def get_is_admin(self, user: User) -> bool:
        return is_admin(user)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        caller = self.context["request"].user
        if self.instance is not None and self.instance == caller:
            guarded = (
                ("role", "is_active") if is_admin(caller) else ("role", "is_active", "username")
            )
            for name in guarded:
                if attrs.get(name, getattr(caller, name)) != getattr(caller, name):
                    # For an admin too, so that there always is one.
                    raise PermissionDenied(f"{name}: only another admin may change yours.")
            return {name: value for name, value in attrs.items() if name not in guarded}
        return attrs

    def create(self, validated_data: dict[str, Any]) -> User:
        password = validated_data.pop("password", None) or None
        user = User.objects.create_user(password=password, **validated_data)
        user.auth_token = user.issue_token()  # type: ignore[attr-defined]
        return user

    def update(self, instance: User, validated_data: dict[str, Any]) -> User:
        if password := validated_data.pop("password", None):
            validated_data["password"] = make_password(password)
        for name, value in validated_data.items():
            setattr(instance, name, value)
        # Only these, or a slow request could undo a demotion or a deletion made meanwhile.
        User.objects.filter(pk=instance.pk).update(**validated_data)
        return instance


class TokenSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(source="token_id", read_only=True, help_text="As in the audit log.")
    self = LinkField("token", "user_id", "token_id", help_text="DELETE revokes the token.")
    created = TimeField(read_only=True)
    token = serializers.CharField(read_only=True, allow_null=True, help_text="Shown once.")
