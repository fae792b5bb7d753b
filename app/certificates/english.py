"""A certificate's fixed text in English. A laboratory's file may replace any of it."""

from ...analysis.conformity import RULES

TEXTS = {
    "title": "Calibration certificate",
    "number": "No. {number}",
    "page": "Page {page} of {pages}",
    "draft": "DRAFT",
    "simulated": "These figures come from a simulator. This document certifies nothing.",
    "not_stated": "Not stated (simulated)",
    "customer": "Customer",
    "item": "Item {number}",
    "other_item": "another item",
    "other_equipment": "other equipment",
    "channel": "Channel {name}",
    "manufacturer": "Manufacturer",
    "model": "Model",
    "serial": "Serial number",
    "condition_on_receipt": "Condition on receipt",
    "received": "Date of receipt",
    "calibrated": "Date of calibration",
    "place": "Place of calibration",
    "at_laboratory": "At the laboratory",
    "operator": "Calibrated by",
    "issued": "Date of issue",
    "next_calibration": "Next calibration, as agreed",
    "replaces": "This certificate replaces certificate {number}.",
    "from_to": "{start} to {end}",
    "at_point": "{quantity} at {point}",
    "accreditation": "Accreditation",
    "results": "Results",
    "results_of": "Results for {item}",
    "method": "Method",
    "condition": "Condition",
    "value": "Value",
    "kind_of_condition": "Kind",
    "reference_condition": "reference: the results are corrected to it",
    "measured_condition": "measured",
    "stated_condition": "stated, not measured in this work",
    "set_condition": "setting",
    "point": "Point",
    "nominal": "Nominal",
    "relative": "Relative U",
    "dof": "dof",
    "deviation": "Deviation from nominal",
    "previous": "Previous value",
    "previous_note": "A previous value is given as it was stated, for the conditions of its time.",
    "mean": "Mean of {runs} runs on one day, weighted by their uncertainties. Errors that the "
    "runs share count in full, and the scatter between the runs is included.",
    "mean_of_days": "Mean of {runs} runs on {days} days, weighted by their uncertainties. Errors "
    "that the runs share count in full, and the scatter between the days is included.",
    "scale_factor_definition": "The scale factor K is the input voltage divided by the output "
    "voltage.",
    "error_definition": "The error is Kn/K − 1, where Kn is the nominal scale factor and K the "
    "measured one. It is positive if the output voltage, times Kn, exceeds the input voltage.",
    "linearity_definition": "The linearity is the highest error less the lowest.",
    "change_definition": "The change is the last error less the first.",
    "prompt_timing": "Prompt timing: each level was read soon after it was reached, before the "
    "divider warmed up. The results do not hold for a divider that stays on the voltage.",
    "settled_timing": "Settled timing: each level was held until the divider had stopped "
    "drifting. The results include its self-heating.",
    "measured_against": "measured here against {certificates}",
    "calculated_prompt": "The results hold for a divider that was cold, after the stated time on "
    "the voltage. They do not hold for one that stays on the voltage.",
    "calculated_settled": "The results hold for a divider that has settled on the voltage. They "
    "include its self-heating.",
    "difference_definition": "The difference is the calculated scale factor over the directly "
    "measured one, less 1, at the conditions of that measurement. En is the difference over its "
    "expanded uncertainty.",
    "stability_timing": "Short-term stability: the voltage was held, and the error was read "
    "against time. It includes the self-heating of the reference divider.",
    "uncertainty": "Uncertainty",
    "uncertainty_95": "The expanded uncertainty U is the combined standard uncertainty multiplied "
    "by the coverage factor k, which gives a coverage probability of 95 % for a t-distribution "
    "with the effective degrees of freedom. It was evaluated by the GUM (JCGM 100:2008), and "
    "holds no allowance for later changes of the item.",
    "uncertainty_k2": "The expanded uncertainty U is the combined standard uncertainty multiplied "
    "by the coverage factor k = 2, which for a normal distribution gives a coverage probability "
    "of about 95 % (95.45 %). A larger k gives that probability for a t-distribution with few "
    "effective degrees of freedom. U was evaluated by the GUM (JCGM 100:2008) and EA-4/02, and "
    "holds no allowance for later changes of the item.",
    "raised_to_capability": "U is raised to the laboratory's calibration and measurement "
    "capability (CMC), with k = 2.",
    "raised_as_declared": "U is declared by the laboratory, with k = 2. It is no smaller than the "
    "evaluated one.",
    "not_accredited": "Not accredited: this result lies outside the laboratory's listed "
    "capabilities.",
    "partly_accredited": "Results marked * are not accredited.",
    "none_accredited": "The results in this certificate are not accredited.",
    "reservations": "Reservations",
    "flag": "Flag",
    "justification": "Justification",
    "conformity": "Statement of conformity",
    "quantity": "Quantity",
    "specification": "Specification",
    "limits": "Limits",
    "at_least": "at least {limit}",
    "at_most": "at most {limit}",
    "lower_limit": "Lower limit",
    "upper_limit": "Upper limit",
    "lower_acceptance_limit": "Lower acceptance limit",
    "upper_acceptance_limit": "Upper acceptance limit",
    "rule": "Rule",
    "decision": "Decision",
    "pass": "Pass",
    "conditional_pass": "Conditional pass",
    "conditional_fail": "Conditional fail",
    "fail": "Fail",
    "decision_rule": "Decision rule {number}. {rule}",
    **{f"rule_{name.replace('-', '_')}": text for name, text in RULES.items()},
    "remarks": "Remarks",
    "reanalysis": "Re-analysis",
    "reanalysed": "Re-analysed on {date}, with {change} ({details}). Reason: {reason}",
    "authorisation": "Authorisation",
    "authorised_by": "Authorised by",
    "not_authorised": "Not authorised",
    "date": "Date",
    "signed": "Signed electronically by {signer}.",
    "scope": "Scope",
    "scope_statement": "The results relate only to the items calibrated, at the time and under "
    "the conditions stated. This certificate may be reproduced only in full, unless the "
    "laboratory agrees in writing.",
    "traceability": "Traceability",
    "no_traceability": "No claim of traceability is made, because no certificate number is on "
    "record for: {references}.",
    "equipment": "Equipment",
    "used_as": "Used as",
    "serves": "{role} of {owner}",
    "certificate": "Certificate",
    "equipment_calibrated": "Calibrated",
    "equipment_due": "Due",
    "place_in_list": "Number in this certificate",
    "budget": "Uncertainty budget",
    "contributions": "Uncertainty budget: contributions to the standard uncertainty",
    "type": "Type",
    "estimate": "Estimate ± u",
    "distribution": "Distribution",
    "sensitivity": "Sensitivity",
    "contribution": "Contribution",
    "relative_contribution": "Relative",
    "share": "Share",
    "combined": "combined",
    "allowance": "allowance up to the stated U",
    "record": "Record",
    "session_file": "The readings are kept in the session file {file}, whose SHA-256 is",
    "unnamed_session_file": "The readings are kept in the session file whose SHA-256 is",
    "session_hash": "Session file's SHA-256",
    "written_by": "Written by {software}. The same content is attached to this file as a Digital "
    "Calibration Certificate, dcc.xml.",
    "end": "End of certificate",
}

# The words that the built-in procedures bring: quantities, conditions, equipment and budget lines.
TERMS = """
resistance; voltage; current; scale factor; error; indicated error; linearity; change; time constant
mean voltage; mean current; mean resistance; mean temperature; mean humidity; mean pressure
narrowest step; temperature; humidity; pressure; room temperature; room humidity; air pressure
bath temperature; thermistor; test current; test voltage; frequency; load; meter range; timing
time on voltage; length of a set; highest; lowest; josephson constant; minimum; maximum; prompt
settled; not settled; both cold; test divider warm; reference warm; resistor; divider; bath
Zener voltage standard; Josephson array; current amplifier; bridge; meter; sensor; source; switch
bias source; synthesizer; reference; supply; detector; scanner; array; bias; input meter
output meter; temperature meter; first meter; second meter; thermistor meter; normal; rectangular
source for the item; meter for the item; source for the reference; meter for the reference
nominal scale factor; trapezoidal; connection; live; sets
method; calculated from its arms; difference from direct; high arm; low arm; En
not recorded; scatter; scatter between runs; scatter between days; meters straight
meters exchanged; calibration; drift; temperature coefficient; second temperature coefficient
pressure coefficient; voltage coefficient; power coefficient; thermistor coefficient
assigned voltage; check standard; left-right effect; repeatability; degrees of freedom; Zener bank
chamber sensor; lag of the humidity; humidity before the run; EMF of the feed-through
bank; thermistor scanner; EMF of channel; on mains
humidity coefficient; humidity reading; humidity of the weeks before
thermistor reading; pressure reading; input resistance; output resistance; gain; gain ratio before
gain ratio after; gain ratio stability; stability; resolution; accuracy; offset; settling residue
leakage; closure; skew; zeros; change of the zero; change of the zeros; self-heating; step flatness
switch contact resistance; switch leakage; switch EMF in the gain ratio; relay switch
compensation network
gain error; non-linearity; range; highest voltage; points; integration time in mains cycles; both
polarity; positive; negative; internal temperature; autocal temperature; scatter between sweeps
wander of gain and offset; loading; uncompensated offset; interference
switch EMF; depth of oil; place in the bath; between readings; polarity difference; sensitivity
item temperature; probe; thermometer; second reference; calibrating meter; against
disagreement of the references; common part of the references' calibrations
hysteresis; reference temperature; lowest temperature; highest temperature; lowest power
highest power; correlation; bath controller; controller; reference bath; slope
incomplete settling; change of the bath's gradient; hysteresis at the turning points
hysteresis from before the run; at the low current; at the high current
curvature of the drift; thermal voltages; applied voltage; unbalance voltage; detector's load
lead resistance; Warshawsky bridge; Hamon network; network; voltmeter; shunt; mismatch; links
steadiness; warming; change of the network; parallel; series; series-parallel; last element; again
meters' load; lower edge; upper edge; fit; up to; at; on
""".replace("\n", ";").split(";")
TERMS = [term.strip() for term in TERMS if term.strip()]
