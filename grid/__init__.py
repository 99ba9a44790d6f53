"""The network model, its files and its power flow.

Every other package builds on it. It knows nothing of time or MQTT, and imports only the bundled
`scenarios`.
"""

from .errors import InputError
from .flow.solving import Flow, Flows, power_flow, power_flows
from .formats.folder import save_network
from .formats.pandapower.writing import to_pandapower
from .formats.reader import load_network
from .network import Branch, Bus, Network

__all__ = [
    "Branch",
    "Bus",
    "Flow",
    "Flows",
    "InputError",
    "Network",
    "load_network",
    "power_flow",
    "power_flows",
    "save_network",
    "to_pandapower",
]
