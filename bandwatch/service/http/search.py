from typing import Any

from rest_framework.exceptions import ValidationError
from rest_framework.filters import SearchFilter

MAX_SEARCH_TERMS = 20


class Search(SearchFilter):
    def get_search_terms(self, request: Any) -> list[str]:
        terms = list(super().get_search_terms(request))
        if len(terms) > MAX_SEARCH_TERMS:
            raise ValidationError({"search": [f"Give at most {MAX_SEARCH_TERMS} words."]})
        return terms
