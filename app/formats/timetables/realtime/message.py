"""A GTFS-Realtime message, from its bytes."""

from collections import Counter
from datetime import date, datetime

from google.protobuf import json_format, text_format
from google.protobuf.message import DecodeError
from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage

from app.formats.timetables.report import Unreadable

TIMES = range(365 * 86_400, 1000 * 365 * 86_400)


def read_message(name: str, data: bytes) -> FeedMessage:
    """The binary form, or the text or JSON forms in which people keep examples."""
    message, cause = FeedMessage(), ""
    try:
        message.ParseFromString(data)
    except (DecodeError, UnicodeDecodeError):
        message.Clear()
    try:
        if not message.header.gtfs_realtime_version:
            message.Clear()
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
            if text.lstrip().startswith("{"):
                json_format.Parse(text, message, ignore_unknown_fields=True)
            else:
                text_format.Parse(text, message)
    except (json_format.Error, text_format.Error, ValueError, TypeError, RecursionError) as error:
        cause = f" As text: {str(error)[:200]}" * (b"header" in data)
        message.Clear()
    if not message.header.gtfs_realtime_version:
        raise Unreadable(f"{name} is not a GTFS-Realtime message, or it is damaged or cut short.{cause}")
    if message.header.incrementality == FeedHeader.DIFFERENTIAL:
        raise Unreadable(
            f"{name} is a differential message, which GTFS-Realtime leaves undefined. Give a full one."
        )
    if time_of(message) not in TIMES:
        raise Unreadable(
            f"{name} needs a `timestamp`, in seconds since 1970, to tell the past from the future."
        )
    return message


def time_of(message: FeedMessage) -> int:
    return message.header.timestamp or max((e.trip_update.timestamp for e in message.entity), default=0)


def service_day(message: FeedMessage) -> date | int:
    """That of most of its trips. If they do not say, the message's time."""
    for text, _ in Counter(entity.trip_update.trip.start_date for entity in message.entity).most_common(3):
        try:
            day = datetime.strptime(text, "%Y%m%d")
        except (ValueError, TypeError):
            continue
        if abs(day.year - 1970 - time_of(message) / 31_556_952) < 2:
            return day.date()
    return time_of(message)
