"""Wattworth: what to build, how big, and when."""

import sys

from wattworth.moved import Forwarder

__version__ = "0.1.0"

sys.meta_path.append(Forwarder())
