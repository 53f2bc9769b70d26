#!/usr/bin/env bash
# A PLC's program for the tutorial's tray, with mbpoll for the PLC. See docs/modbus.md.
# bash plc.sh [PORT], beside `cskill bridge modbus --job 1=fit`.
set -euo pipefail
port=${1:-5020}
HEARTBEAT=0 START=1 COMMAND=2 SERIAL=8 PART=30 HOLE=44
DONE=104 RESULT=105 REFUSAL=106 STEP=109 RELEASED=116
RUN=1 CLEAR_HOLD=3 RELEASE_ARM=4 TAKE_ARM=5
GOOD=1 DOUBTFUL=2 FAILED=3 STOPPED=4 REFUSED=5 HELD=14
FEEL_THE_PART=5 # the job's fifth step

modbus() { mbpoll -q -1 -0 -B -o 10 -p "$port" -t "$1" -r "$2" 127.0.0.1 -- "${@:3}"; }
put() { modbus "$@" >/dev/null; }
get() { modbus 4 "$1" | awk '/^\[/ { print $2 }'; }

# order COMMAND [JOB FROM_STEP]: one handshake.
order() {
    put 4 $START 0
    put 4 $COMMAND "$1" "${2:-0}" "${3:-0}"
    put 4 $START 1
    until [[ $(get $DONE) == 1 ]]; do sleep 0.05; done
}
must() {
    order "$1"
    [[ $(get $RESULT) == "$GOOD" ]] || { echo "command $1: refusal $(get $REFUSAL)" && exit 1; }
}
camera() { python -c "import json; seen = json.load(open('camera.json')); print(*$1)"; }

# The heartbeat must end with the program, however that ends. So it beats until a pipe closes.
beat() {
    local count=0
    while read -r -t 0.2 || (($? > 128)); do put 4 $HEARTBEAT $((++count % 65535)); done
}
put 4 $HEARTBEAT 65535
exec 3> >(beat)

read -ra hole < <(camera 'seen["hole"]')
put 4:float $HOLE "${hole[@]}"
for number in 1 2 3 4 5 6; do
    if ((number == 4)); then # here a program of the arm's own could fetch another tray
        must $RELEASE_ARM
        echo "handed over: released is $(get $RELEASED)"
        must $TAKE_ARM
    fi
    read -ra part < <(camera "seen['parts'][$number - 1]")
    put 4:float $PART "${part[@]}"
    put 4:int $SERIAL $((1000 + number))
    step=0
    while order $RUN 1 $step; do
        case "$(get $RESULT) $(get $REFUSAL)" in
        "$STOPPED 0") step=$(get $STEP) ;;
        "$REFUSED $HELD") ;;
        *) break ;;
        esac
        echo "part $number: on hold. Press Enter to go on."
        read -r
        must $CLEAR_HOLD
    done
    case "$(get $RESULT) $(get $STEP)" in
    "$GOOD "* | "$DOUBTFUL "*) echo "part $number: fitted" ;;
    "$FAILED $FEEL_THE_PART") echo "part $number: missing" ;;
    *) echo "part $number: result $(get $RESULT), refusal $(get $REFUSAL)" && exit 1 ;;
    esac
done
