"""Write drone.step, a small jet drone in millimetres with its nose at +x. Needs Gmsh: python make_drone.py [FILE]"""

import math
import sys
from pathlib import Path

import gmsh

occ = gmsh.model.occ
RADIUS, TAIL, SHOULDER, NOSE = 22.0, -200.0, 110.0, 200.0


def fuselage() -> None:
    """A cylinder with a pointed nose, and a tailpipe that is open at the back."""
    outline = [(TAIL + 50, 0), (TAIL + 50, 13), (TAIL, 13), (TAIL, 16), (TAIL + 50, RADIUS), (SHOULDER, RADIUS)]
    points = [occ.addPoint(x, 0, z) for x, z in outline]
    tip, bulge = occ.addPoint(NOSE, 0, 0), occ.addPoint((SHOULDER + NOSE) / 2, 0, RADIUS)
    curves = [occ.addLine(start, end) for start, end in zip([tip, *points], points, strict=False)]
    curves.append(occ.addBezier([points[-1], bulge, tip]))
    profile = occ.addPlaneSurface([occ.addCurveLoop(curves)])
    occ.revolve([(2, profile)], 0, 0, 0, 1, 0, 0, 2 * math.pi)


def section(leading: float, chord: float, y: float) -> int:
    """A biconvex aerofoil, 12% thick."""
    front, back = occ.addPoint(leading, y, 0), occ.addPoint(leading - chord, y, 0)
    crests = [occ.addPoint(leading - chord / 2, y, side * 0.06 * chord) for side in (1, -1)]
    ends = (front, back), (back, front)
    return occ.addWire(
        [occ.addCircleArc(a, crest, b, center=False) for (a, b), crest in zip(ends, crests, strict=True)]
    )


def panel(root: tuple[float, float, float], tip: tuple[float, float, float], roll: float = 0) -> None:
    """A swept panel that starts inside the fuselage, and its mirror image."""
    left = occ.addThruSections([section(*root), section(*tip)], makeRuled=True)
    occ.rotate(left, 0, 0, 0, 1, 0, 0, math.radians(roll))
    right = occ.copy(left)
    occ.mirror(right, 0, 1, 0, 0)


def main(path: Path) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    fuselage()
    panel((50, 120, 15), (-40, 45, 150))
    panel((-90, 55, 17), (-135, 28, 75), roll=25)
    occ.synchronize()
    # The lines and faces that built the solids must not be exported.
    for dimension in (2, 1, 0):
        occ.remove([one for one in gmsh.model.getEntities(dimension) if not len(gmsh.model.getAdjacencies(*one)[0])])
        occ.synchronize()
    gmsh.write(str(path))
    gmsh.finalize()
    text = path.read_text()
    for name in ("fuselage", "left wing", "right wing", "left fin", "right fin"):
        text = text.replace("MANIFOLD_SOLID_BREP(''", f"MANIFOLD_SOLID_BREP('{name}'", 1)
    path.write_text(text)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "drone.step"))
