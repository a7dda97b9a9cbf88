"""Every layout, in the order in which they are tried."""

from .asterisk import Asterisk, CdrCsv, CdrCustom, FreePbx
from .avaya import Avaya
from .cisco import Cisco
from .connect import Connect
from .freeswitch import AsteriskTemplate, FreeSwitch
from .fritzbox import FritzBox
from .layout import Layout
from .plain import Plain
from .ringcentral import RingCentral
from .teams import Teams, TeamsByGraph

PLAIN = Plain()
LAYOUTS: list[Layout] = [
    AsteriskTemplate(),
    CdrCsv(),
    CdrCustom(),
    FreePbx(),
    Asterisk(),
    FreeSwitch(),
    Cisco(),
    Avaya(),
    RingCentral(),
    Teams(),
    TeamsByGraph(),
    Connect(),
    FritzBox(),
    PLAIN,
]
