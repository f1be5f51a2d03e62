"""CAD files for the tests, built by Gmsh in a process of its own. Run as a script, it writes them all into a folder."""

import math
import sys
from pathlib import Path


def write_all(folder):
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ = gmsh.model.occ

    def save(*names):
        occ.synchronize()
        for name in names:
            gmsh.write(str(folder / name))
        gmsh.clear()

    occ.addSphere(0, 0, 0, 100)
    save("sphere.step", "sphere.brep")

    occ.addCylinder(0, 0, 0, 0, 0, 100, 30)
    save("can.igs")

    # Two blocks that overlap, a sheet that sticks out of the first, and a ball inside it.
    occ.addBox(0, 0, 0, 100, 100, 100)
    occ.addBox(-50, 10, 20, 80, 30, 40)
    occ.addRectangle(60, 30, 50, 100, 40)
    occ.addSphere(50, 70, 20, 10)
    save("assembly.step")

    # A cone on a turned axis, far from the origin.
    cone = [(3, occ.addCone(0, 0, 0, 0, 0, 200, 50, 0))]
    occ.rotate(cone, 0, 0, 0, 1, 2, 3, math.radians(40))
    occ.translate(cone, 1e5, -2e5, 3e4)
    save("cone.step")

    # A sheet whose small hole is a little off its middle, in x only.
    occ.cut([(2, occ.addRectangle(-100, -60, 0, 200, 120))], [(2, occ.addDisk(0.05, 0, 0, 5, 5))])
    save("holed.step")

    occ.addRectangle(0, 0, 0, 100, 50)
    occ.addRectangle(100.2, 0, 0, 100, 50)
    save("slot.step")


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
