#!/bin/busybox sh
# The first process of the guest that alsa_guest.py boots. It sends what it hears to the second serial port.
/bin/busybox --install -s /bin
mkdir -p /dev /proc /sys /heard
mount -t devtmpfs dev /dev
mount -t proc proc /proc
mount -t sysfs sys /sys
for module in /modules/*; do
    case $module in
    # More ports than ALSA has timing queues.
    *seq-dummy*) insmod "$module" ports=40 ;;
    *) insmod "$module" ;;
    esac
done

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

# Master tuning, a semitone up; and then Active Sensing, which stops.
amidi -p hw:VirMIDI,0 -S "F0 7F 7F 04 04 00 41 F7"
press 45
hear system-exclusive
amidi -p hw:VirMIDI,0 -S "F0 7F 7F 04 04 00 40 F7 FE"
sleep 1
hear sensing-stopped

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

ports=$(tierce play -i /bell.toml --backend none --midi Through --seconds 2 2>&1 | grep -c connected)
echo "connected $ports ports"

tierce play westminster -i /bell.toml --backend none --sync midi --midi clock 2>/log &
tierce=$!
await ready
amidi -p hw:VirMIDI,0 --clock --receive /clock &
tierce play westminster -i /bell.toml --backend none --send-clock --seconds 5
await "has stopped"
kill "$tierce" $!
cat /log
echo "heard $(grep -c "connected tierce clock" /log) of the leader's ports"
echo "clock: $(xxd -p /clock | tr -d '\n' | sed 's/\(f8\)\{100,\}/ticks/')"
stty -F /dev/ttyS1 raw
tar c heard >/dev/ttyS1
sleep 1
poweroff -f
