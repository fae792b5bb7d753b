"""Small DCCs of made-up items, written from the schema."""


def name(text):
    return f'<name><content lang="de">Name</content><content lang="en">{text}</content></name>'


def real(value, unit, expanded=None, k=2):
    """A list where `value` holds several numbers."""
    s = "XMLList" * (" " in str(value))
    doubt = (
        f"<si:expandedUnc{s}><si:uncertainty{s}>{expanded}</si:uncertainty{s}>"
        f"<si:coverageFactor{s}>{k}</si:coverageFactor{s}></si:expandedUnc{s}>"
    )
    body = f"<si:value{s}>{value}</si:value{s}><si:unit{s}>{unit}</si:unit{s}>"
    tag = "si:realListXMLList" if s else "si:real"
    return f"<{tag}>{body}{doubt if expanded is not None else ''}</{tag}>"


def quantity(*parts, role="", called=""):
    kind = f' refType="basic_{role}"' * bool(role)
    return f"<quantity{kind}>{name(called) if called else ''}{''.join(parts)}</quantity>"


def conditions(status="", **stated):
    status = f"<status>{status}</status>" * bool(status)
    each = (
        f"<influenceCondition>{name(key.replace('_', ' '))}{status}"
        f"<data>{quantity(value)}</data></influenceCondition>"
        for key, value in stated.items()
    )
    return f"<influenceConditions>{''.join(each)}</influenceConditions>"


def result(*quantities, item=""):
    meant = f' refId="{item}"' * bool(item)
    return (
        f"<result{meant}>{name('Result')}<data><list>{''.join(quantities)}</list></data></result>"
    )


def dcc(*results, around="", serials=("4711",), due="2099-03-01", number="X-1"):
    items = "".join(
        f'<item id="i{serial}">{name("Standard")}<identifications><identification>'
        f"<issuer>manufacturer</issuer><value>{serial}</value></identification></identifications>"
        "</item>"
        for serial in serials
    )
    statement = f'<statement refType="basic_recalibration"><date>{due}</date></statement>'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<digitalCalibrationCertificate xmlns="https://ptb.de/dcc" xmlns:si="https://ptb.de/si">
<administrativeData><coreData><uniqueIdentifier>{number}</uniqueIdentifier>
<endPerformanceDate>2026-05-04+02:00</endPerformanceDate><issueDate>2026-06-01</issueDate>
</coreData><items>{items}</items>
<calibrationLaboratory><contact>{name("Made-up Institute")}</contact></calibrationLaboratory>
<statements>{statement * bool(due)}</statements></administrativeData>
<measurementResults><measurementResult>{around}<results>{"".join(results)}</results>
</measurementResult></measurementResults></digitalCalibrationCertificate>""".encode()
