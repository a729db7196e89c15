#!/bin/bash
# pack|unpack ARCHIVE FOLDER: a data set's cluster, as the lab's account, which owns it.
set -euo pipefail
archive=$2 folder=$3

as_lab() {
  setpriv --reuid=globecbc-lab --regid=globecbc-lab --init-groups "$@"
}

cd /
umask 022
if [[ $1 == pack ]]; then
  as_lab tar --create --directory "$folder" . | gzip --fast >"$archive"
else
  # Under another name until it is whole.
  as_lab rm -rf "$folder" "$folder.part"
  as_lab mkdir --mode 700 "$folder.part"
  as_lab tar --extract --gzip --directory "$folder.part" <"$archive"
  sync
  as_lab mv "$folder.part" "$folder"
fi
