"""The whole site as a workbook: a sheet for each kind of subject, and one for each list that they hold.

A hidden first row names each column's setting, so the visible headings can be in any language.
"""

from api.site_workbook.reading import SiteChanges, compare, read
from api.site_workbook.writing import MEDIA_TYPE, write

__all__ = ["MEDIA_TYPE", "SiteChanges", "compare", "read", "write"]
