"""The formats of an export. The command line reads this before it loads anything heavy."""

from enum import StrEnum


class ExportFormat(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    GTFS_RT = "gtfs-rt"
    SCENARIO = "scenario"


SUFFIXES = {
    ExportFormat.CSV: ".csv",
    ExportFormat.XLSX: ".xlsx",
    ExportFormat.GTFS_RT: ".pb",
    ExportFormat.SCENARIO: ".json",
}
MEDIA_TYPES = {
    ExportFormat.CSV: "text/csv",
    ExportFormat.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ExportFormat.GTFS_RT: "application/x-protobuf",
    ExportFormat.SCENARIO: "application/json",
}
