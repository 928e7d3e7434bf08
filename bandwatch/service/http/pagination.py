from rest_framework.pagination import LimitOffsetPagination


class Pagination(LimitOffsetPagination):
    max_limit = 1000
    limit_query_description = f"Rows in a page: 10 by default, and at most {max_limit}."
