#!/bin/sh
# Remove what MAAPO never uses from a virtual environment, for the container image.
set -eu
cd "$1"/lib/python3*/site-packages

find . -type d -name tests -prune -exec rm -r {} +
# Jupyter widgets; Arrow's headers, network clients and spare copies; unused CEC suites.
rm -rf pydeck/nbextension plotly/labextension plotly/package_data/widgetbundle.js \
    pyarrow/include pyarrow/src pyarrow/*flight* pyarrow/*_s3* \
    pyarrow/libarrow_python.so pyarrow/libarrow_python.so.*.* \
    minionpy/cec_input_data/input_data_2014 minionpy/cec_input_data/input_data_2020
find . -type f \( -name '*.h' -o -name '*.pxd' -o -name '*.pxi' -o -name '*.pyx' \) -delete
rm -f skimage/data/*.np[yz]
# Most of the CEC2017 matrices' entries are zeros, written with 16 decimals.
find . -path './minionpy/*/M_*.txt' -exec sed -i -E 's/ +0\.0+e\+00\b/ 0/g' {} +

# Debugging symbols. `strip` damages some libraries that were patched for their wheel, so the
# stripped copy is used only if `strip` gave no warning and the loader accepts it.
find . -type f -name '*.so*' -size +100k | while read -r library; do
    copy=$library.stripped
    if warnings=$(strip --strip-unneeded -o "$copy" "$library" 2>&1) && [ -z "$warnings" ] &&
        ldd "$copy" >/dev/null 2>&1; then
        mv "$copy" "$library"
    else
        rm -f "$copy"
    fi
done
