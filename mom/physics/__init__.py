"""All that differs between conductors, sound-soft bodies and sections. Other layers ask these objects."""

from mom.physics.base import Physics
from mom.physics.conductor import Conductor
from mom.physics.kind import Kind
from mom.physics.section import Section
from mom.physics.sound import SoundSoft

PHYSICS: dict[str, Physics] = {physics.name: physics for physics in (Conductor(), SoundSoft())}


def kinds() -> dict[str, Kind]:
    """Every kind of result, by the name that its file stores as `physics`."""
    return {**PHYSICS, Section.name: Section()}
