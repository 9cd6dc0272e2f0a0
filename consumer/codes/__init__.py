"""Every check, fault and cause, declared once. Code branches on these, never on a sentence."""

from consumer.codes.causes import Cause as Cause
from consumer.codes.checks import declared as declared
from consumer.codes.code import Coded as Coded
from consumer.codes.code import coded as coded
from consumer.codes.code import restored as restored
from consumer.codes.code import text_of as text_of
from consumer.codes.findings import Fault as Fault
from consumer.codes.findings import Recovery as Recovery
