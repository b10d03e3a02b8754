package surface

import (
	"regexp"
	"slices"
	"strings"
)

var flagLine = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  `)

// Commands lists a command, all below it, and their flags. help returns what
// --help prints after the words given.
func Commands(help func(words ...string) string, words ...string) List {
	text := help(words...)
	list := flags(text).Under(strings.Join(words, " "))
	_, below, _ := strings.Cut(text, "\nAvailable Commands:\n")
	below, _, _ = strings.Cut(below, "\n\n")
	for _, name := range Matches(`^  (\S+)`, below) {
		command := append(slices.Clone(words), name)
		list = append(append(list, strings.Join(command, " ")), Commands(help, command...)...)
	}
	return list
}

func flags(help string) (list List) {
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		short, long := match[1], match[2]
		if match[3] != "" {
			long += " VALUE"
		}
		if list = append(list, long); short != "" {
			list = append(list, short+" for "+long)
		}
	}
	return list
}

// MakeTargets lists the phony targets that do something, from what "make -p" prints.
func MakeTargets(database string) (list List) {
	for rule := range strings.SplitSeq(database, "\n\n") {
		if strings.Contains(rule, "\n#  Phony target") {
			// A name that is left in .PHONY has neither a recipe nor prerequisites.
			pattern := `^([\w-]+): \S`
			if strings.Contains(rule, "\n\t") {
				pattern = `^([\w-]+):`
			}
			list = append(list, Matches(pattern, rule)...)
		}
	}
	return list
}
