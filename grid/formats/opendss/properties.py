"""Every OpenDSS property and option is used, harmless, or else warned of by element and name.

Names are those of OpenDSS's JSON export, which lists just what a script has set. What OpenDSS works
into an element's admittances, or into its power in the solved circuit, counts as used.
"""

from collections.abc import Mapping
from typing import Any

from ..draft import Classed

_COMMON = "name like enabled basefreq"
_HARMONICS = "spectrum"
_DYNAMICS = "debugtrace dynamiceq dynout kvdc kp pitol safevoltage safemode"
_IMPEDANCES = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits diam capradius normamps"
_CABLE = f"{_WIRE} epsr inslayer diains diacable"
_WINDINGS = (
    "phases windings wdg conn conns kv kvs kva kvas tap taps %r %rs rneut xneut xhl xht xlt "
    "x12 x13 x23 xscarray %loadloss %noloadloss %imag normhkva maxtap mintap numtaps"
)
_HEAT = "thermal n m flrise hsrise rdcohms ppm_antifloat ratings"
_FAILURES = "faultrate pctperm repair"
_INVERTER = (
    "phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve varfollowinverter kvarmax "
    "kvarmaxabs wattpriority pfpriority %pminnovars %pminkvarmax model vminpu vmaxpu balanced "
    "limitcurrent"
)
_PLACE = "monitoredobj monitoredterm switchedobj switchedterm action state"
_OVERCURRENT = "phasetrip groundtrip phaseinst groundinst delay shots recloseintervals"


def _classed(used: str, harmless: str = "") -> Classed:
    return Classed.of(f"{_COMMON} {used}", harmless)


CLASSES = {
    "vsource": _classed(
        "bus1 bus2 basekv pu angle phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 "
        "z1 z0 puz1 puz0 basemva frequency",
        f"{_HARMONICS} scantype",
    ),
    "line": _classed(
        f"bus1 bus2 phases length switch linecode geometry spacing wires cncables tscables "
        f"conductors earthmodel normamps linetype {_IMPEDANCES} {_FAILURES}",
        "ratings",
    ),
    "linecode": _classed(f"nphases kron neutral normamps linetype {_IMPEDANCES}", "ratings"),
    "linegeometry": _classed(
        "nconds nphases cond wire wires cncable cncables tscable tscables conductors x h units "
        "reduce spacing normamps linetype",
        "ratings",
    ),
    "linespacing": _classed("nconds nphases x h units"),
    "wiredata": _classed(_WIRE, "ratings"),
    "cndata": _classed(f"{_CABLE} k diastrand gmrstrand rstrand", "ratings"),
    "tsdata": _classed(f"{_CABLE} diashield tapelayer tapelap", "ratings"),
    "transformer": _classed(
        f"bus buses xfmrcode leadlag {_WINDINGS} {_FAILURES}",
        f"sub subname bank xrconst core wdgcurrents {_HEAT}",
    ),
    "xfmrcode": _classed(_WINDINGS, _HEAT),
    "reactor": _classed(
        "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z z1 z2 z0 lmh "
        f"normamps {_FAILURES}",
        "rcurve lcurve",
    ),
    "capacitor": _classed(
        f"bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states normamps {_FAILURES}"
    ),
    "load": _classed(
        "phases bus1 kv kw kvar kva pf model conn status vminpu vmaxpu xfkva allocationfactor "
        "cvrwatts cvrvars kwh kwhdays cfactor numcust zipv",
        f"{_HARMONICS} class %mean %stddev %seriesrl puxharm xrharm",
    ),
    "generator": _classed(
        "phases bus1 kv kw kvar pf kva mva model conn status vminpu vmaxpu balanced forceon xdpp",
        f"{_HARMONICS} {_DYNAMICS} class xd xdp xrdp h d shaftmodel shaftdata dutystart",
    ),
    "pvsystem": _classed(
        f"{_INVERTER} irradiance pmpp %pmpp temperature p-tcurve ptcurve",
        f"{_HARMONICS} {_DYNAMICS} class %r %x dutystart",
    ),
    "storage": _classed(
        f"{_INVERTER} kwrated %kwrated state %discharge %charge %idlingkw %idlingkvar",
        f"{_HARMONICS} {_DYNAMICS} class %r %x dynadll dynadata",
    ),
    "regcontrol": _classed(
        "transformer winding tapwinding vreg band ptratio remoteptratio ctprim r x bus ptphase "
        "maxtapchange tapnum reversible revvreg revband revr revx revthreshold revneutral cogen",
        "debugtrace eventlog reset",
    ),
    "swtcontrol": _classed(f"{_PLACE} normal lock", "delay reset"),
    "fuse": _classed(f"{_PLACE} normal ratedcurrent fusecurve delay"),
    "recloser": _classed(
        f"{_PLACE} {_OVERCURRENT} normal numfast phasefast phasedelayed groundfast grounddelayed "
        "tdphfast tdphdelayed tdgrfast tdgrdelayed"
    ),
    "relay": _classed(
        f"{_PLACE} {_OVERCURRENT} normal type phasecurve groundcurve tdphase tdground breakertime",
        "eventlog debugtrace",
    ),
    "energymeter": _classed(
        "element terminal peakcurrent",
        "action option kvanormal kvaemerg zonelist localonly mask losses linelosses xfmrlosses "
        "seqlosses 3phaselosses threephaselosses vbaselosses phasevoltagereport "
        "saifi saifikw saidi caidi custinterrupts",
    ),
}

OBSERVERS = ("monitor", "sensor")
"""Classes of element that change nothing in the circuit."""

OPTIONS = Classed.of(
    "voltagebases loadmult genmult allocationfactors cfactors numallociterations controlmode "
    "earthmodel frequency basefrequency defaultbasefrequency longlinecorrection datapath "
    "mode type class element object circuit terminal bus allowduplicates",
    "tolerance maxiterations miniterations maxcontroliter algorithm neglectloady hour sec time "
    "stepsize h number random %mean %stddev editor log recorder querylog tracecontrol casename "
    "demandinterval diverbose overloadreport voltexceptionreport showexport showreports "
    "eventlogdefault sampleenergymeters trapezoidal registryupdate harmonics zonelock keeplist "
    "reduceoption keepload zmag genkw genpf capkvar addtype autobuslist ueweight lossweight "
    "ueregs lossregs pricesignal pricecurve nodewidth daisysize dssvisualizationtool linetypes "
    "numcpus numcores numactors activeactor cpu parallel concatenatereports totaltime "
    "markercode markswitches switchmarkercode marktransformers transmarkercode transmarkersize "
    "markcapacitors capmarkercode capmarkersize markregulators regmarkercode regmarkersize "
    "markpvsystems pvmarkercode pvmarkersize markstorage storemarkercode storemarkersize "
    "markfuses fusemarkercode fusemarkersize markreclosers reclosermarkercode reclosermarkersize "
    "markrelays relaymarkercode relaymarkersize",
)

_IDLE: dict[str, object] = {
    "emergamps": 600,
    "seasons": 1,
    "rneut": -1,
    "xneut": 0,
    "relweight": 1,
    "vlowpu": 0.5,
    "vminnorm": 0,
    "vminemerg": 0,
    "vlimit": 0,
    "ldc_z": 0,
    "rev_z": 0,
    "inversetime": False,
    "sequence": "Positive",
}
"""Values at which a property that is not used says nothing."""


def unused(kind: str, given: Mapping[str, Any]) -> list[str]:
    saying = (name for name, value in given.items() if value not in (None, _IDLE.get(name)))
    names = CLASSES[kind].unused(saying)
    # A line that is built from wires seems to have been given what it takes from them.
    inherits = kind == "line" and given.keys() & {"geometry", "spacing"}
    return [name for name in names if not (inherits and name == "emergamps")]
