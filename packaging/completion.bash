# shellcheck shell=bash
# Completion for Troupe's programs. It reads their --help, so it knows every flag that they do.

# The subcommands that a --help text on standard input lists.
_troupe_subcommands() { sed -n '/^Subcommands:/,/^$/s/^  \([a-z][a-z-]*\).*/\1/p'; }

_troupe() {
  local current=$2 previous=$3 command=("${1/#\~/$HOME}") help word words
  help=$("${command[@]}" --help 2>/dev/null) || return
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if _troupe_subcommands <<<"$help" | grep -qxF -- "$word"; then
      command+=("$word")
      help=$("${command[@]}" --help 2>/dev/null)
    fi
  done

  # What follows the previous word in the help, if that is a flag with a value: TEXT, or json|dot.
  local value
  value=$(awk -v flag="$previous" '/^  -/ && index("," $1 ",", "," flag ",") &&
                                   /^  [^ ]+ ([A-Z]+( |$)|[^ ]+\|)/ { print $2 }' <<<"$help")
  if [[ $value == *'|'* ]]; then
    words=${value//|/ }
  elif [[ -n $value ]]; then
    words=
  elif [[ $current == -* ]]; then
    words=$(awk '/^  -/ { gsub(",", " ", $1); print $1 }' <<<"$help")
  else
    words=$(_troupe_subcommands <<<"$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

# With nothing to offer, bash completes file names.
complete -o default -F _troupe troupe troupe-broker troupe-node
