"""A run as a ROS 2 bag in one MCAP file."""

import io

from mcap.well_known import MessageEncoding, Profile, SchemaEncoding
from mcap.writer import Writer

from ...sim.record.run import Run
from .messages import TYPES
from .topics import publications


def bag_of(run: Run) -> bytes:
    file = io.BytesIO()
    writer = Writer(file)
    writer.start(Profile.ROS2, library="flycrane")
    schemas: dict[str, int] = {}
    channels: dict[str, int] = {}
    for time, topic, message in publications(run):
        kind = message.__msgtype__
        if kind not in schemas:
            definition, _ = TYPES.generate_msgdef(kind, ros_version=2)
            schemas[kind] = writer.register_schema(kind, SchemaEncoding.ROS2, definition.encode())
        if topic not in channels:
            default_qos = {"offered_qos_profiles": ""}  # rosbag2 looks this key up
            channels[topic] = writer.register_channel(topic, MessageEncoding.CDR, schemas[kind], default_qos)
        data = bytes(TYPES.serialize_cdr(message, kind))
        writer.add_message(channels[topic], log_time=time, publish_time=time, data=data)
    writer.finish()
    return file.getvalue()
