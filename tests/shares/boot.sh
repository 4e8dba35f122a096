#!/bin/bash
# The first process of the guest of scripts/check-shares.sh. It starts the two servers, mounts each
# twice, as two machines would, and runs the cases.
set -eu
trap 'busybox poweroff -f' EXIT
export PATH=/:/bin:/sbin:/usr/bin:/usr/sbin

mkdir -p /proc /sys /dev /tmp /run/samba /var/{log,cache}/samba /var/lib/{samba/private,nfs/v4recovery} \
    /etc/samba /exports/{smb,nfs} /{smb,nfs}/{1,2}
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t tmpfs exports /exports/nfs
busybox ip link set lo up
busybox hostname localhost
echo '127.0.0.1 localhost' >/etc/hosts
printf '%s\n' root:x:0:0::/: nobody:x:65534:65534::/: >/etc/passwd
printf '%s\n' root:x:0: nogroup:x:65534: >/etc/group
touch /etc/exports /var/lib/nfs/{etab,rmtab}
# The kernel asks for each module that it needs.
ln -s /bin/busybox /modprobe
echo /modprobe >/proc/sys/kernel/modprobe

cat >/etc/samba/smb.conf <<END
[global]
    bind interfaces only = yes
    interfaces = lo
    map to guest = bad user
    guest account = root
[share]
    path = /exports/smb
    guest only = yes
    guest ok = yes
    writable = yes
END
smbd
for client in 1 2; do
    tries=0
    until mount -t cifs -o guest,nosharesock //127.0.0.1/share /smb/$client 2>/tmp/refusal; do
        ((++tries < 30)) || { cat /tmp/refusal /var/log/samba/log.smbd; dmesg | tail; exit 1; }
        sleep 1
    done
done

mount -t nfsd nfsd /proc/fs/nfsd
exportfs -o rw,fsid=root,no_root_squash 127.0.0.1:/exports/nfs
rpc.mountd --no-nfs-version 2 --no-nfs-version 3
rpc.nfsd --host 127.0.0.1 --no-nfs-version 3 --grace-time 10 --lease-time 10
for client in 1 2; do
    mount -t nfs4 -o nosharecache 127.0.0.1:/ /nfs/$client
done

bash /cases.sh smb
bash /cases.sh nfs
echo 'all cases passed'
