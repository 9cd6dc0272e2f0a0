"""Leaves the embedded store out where it has no wheel. No environment marker tells musl from glibc."""

import sys

from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.tags import platform_tags


class Dependencies(MetadataHookInterface):
    def update(self, metadata: dict[str, object]) -> None:
        has_wheel = sys.platform != "linux" or any("manylinux_2_28" in tag for tag in platform_tags())
        store = [self.config["embedded-store"]] if has_wheel else []
        metadata["dependencies"] = [*self.config["dependencies"], *store]
