#!/bin/busybox sh
# The first process of the guest that alsa_guest.py boots. It sends what it hears to the second serial port.
/bin/busybox --install -s /bin
mkdir -p /dev /proc /sys /heard
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
for module in /modules/*; do insmod "$module"; done

plug() { echo "$1.0" >"/sys/bus/platform/drivers/$1/bind"; }
unplug() { echo "$1.0" >"/sys/bus/platform/drivers/$1/unbind"; }
# The key stays down.
press() { amidi -p hw:VirMIDI,0 -S "90 $1 7F"; }
hear() {
    sleep 1
    arecord -q -D plughw:Loopback,1 -f S16_LE -r 48000 -c 1 -s 24000 "/heard/$1.wav"
}
await() { for _ in $(seq 300); do grep -q "$1" /log && break || sleep 0.1; done; }

tierce devices
tierce play -i /bell.toml --backend alsa --device hw:CARD=Loopback,DEV=0 --rate 48000 --buffer 2048 2>/log &
tierce=$!
await ready
aconnect -o | grep -q "'tierce'" && echo "virtual port offered"
press 45
hear at-start

unplug snd_virmidi
sleep 1
hear unplugged
plug snd_virmidi
sleep 2
press 51
hear replugged

# Between two looks, so that the port seems never to have left.
unplug snd_virmidi
plug snd_virmidi
sleep 2
press 39
hear replugged-at-once
amidi -p hw:VirMIDI,0 -S "B0 78 00"

unplug snd_aloop
await lost
plug snd_aloop
sleep 3
press 45
hear card-back

kill "$tierce"
wait "$tierce"
echo "tierce ended with $?"
cat /log
stty -F /dev/ttyS1 raw
tar c heard >/dev/ttyS1
sleep 1
poweroff -f
