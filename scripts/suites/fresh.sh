# shellcheck shell=bash
# The package, and a clone of the last commit, each make Figure 4 on a Debian that has nothing else.
install_packages mmdebstrap mount
build --target cbc-lab cbc-proxy
((EUID == 0)) || fail "making a root file system needs root; run: sudo ./check fresh"
apt-get update --quiet

work=$(mktemp --directory /tmp/cbc-fresh-XXXXXX)
trap 'rm -rf "$work"' EXIT
mkdir "$work/package" "$work/clone"
build/bin/cbc-lab package "$work/package/globecbc.deb"
git clone --quiet --bare . "$work/clone/globecbc.git"
# shellcheck disable=SC2016  # These are apt's variables.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' | sed -n 1p)
apt-config dump --no-empty Acquire::http Acquire::https Acquire::Check-Valid-Until Acquire::Check-Date >"$work/apt"

for job in package clone; do
  echo "== From the $job"
  cp packaging/tests/fresh_root.sh "$work/$job"
  # The namespaces see to it that no mount or process outlives the root, which mmdebstrap then discards.
  unshare --mount --pid --fork --kill-child --mount-proc mmdebstrap --mode=root --variant=apt --aptopt="$work/apt" \
    --customize-hook="sync-in $work/$job /mnt" \
    --customize-hook="chroot \"\$1\" env -i bash /mnt/fresh_root.sh $job" bookworm /dev/null "$mirror"
done
echo "The package and the clone both made Figure 4."
