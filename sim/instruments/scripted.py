"""Stands in for an instrument of which the simulator knows nothing. It has no truth to tell."""

from ..core.device import Device

_ENDINGS = {"LF": "\n", "CR": "\r", "CR LF": "\r\n"}


class Scripted(Device):
    """Gives each message the replies of the stated `script`, which are always the same."""

    models = ("pymeasure",)

    def execute(self, message: str) -> None:
        name = f"SIMULATED,{self.stated['identity'] or self.stated['instrument_class']},0,0"
        script = {"SYST:ERR?": ['0,"No error"'], **self.stated.get("script", {}), "*IDN?": [name]}
        for reply in script.get(message, ()):
            self.reply(reply + _ENDINGS[self.stated["reply_ending"] or "LF"])


TWINS = (Scripted,)
