"""What other people's programs read in a file that Earmark wrote."""

import json
import os
import re
import subprocess

from testbed.support import program


def ffprobe(path):
    options = "-v", "error", "-show_format", "-show_streams", "-show_chapters", "-of", "json"
    return json.loads(subprocess.check_output([program("ffprobe", "ffmpeg"), *options, path]))


def ffprobe_tags(path):
    return ffprobe(path)["format"]["tags"]


def mediainfo(path):
    """The fields of all its tracks, in one dictionary."""
    command = [program("mediainfo", "mediainfo"), "--Output=JSON", path]
    output = subprocess.check_output(command, env=os.environ | {"LC_ALL": "C.UTF-8"})
    fields = {}
    for track in json.loads(output)["media"]["track"]:
        fields |= track | track.get("extra", {})
    return fields


def ffmpeg_loudness(path):
    """Integrated loudness, loudness range and true peak, from FFmpeg's EBU R 128 meter."""
    options = "-nostdin", "-i", path, "-af", "ebur128=peak=true", "-f", "null", "-"
    log = subprocess.run([program("ffmpeg", "ffmpeg"), *options], capture_output=True, check=True)
    summary = log.stderr.rpartition(b"Summary:")[2]
    return [float(each) for each in re.findall(rb"(?:I|LRA|Peak): +(\S+)", summary)]
