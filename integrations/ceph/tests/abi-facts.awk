# Turns the output of `readelf --debug-dump=info` into one line for each fact on which a plugin and
# its host must agree:
#
#     CLASS: size BYTES
#     CLASS: member NAME at OFFSET, of BYTES
#     CLASS: virtual SLOT MANGLED_NAME returns TYPE
#     CLASS: method MANGLED_NAME returns TYPE
#     CLASS: constant NAME is VALUE
#
# A mangled name holds the types of the parameters, and whether the method is const. The variable
# `classes` is a pattern for the names of the classes to report.

# An entry begins as in " <2><1f3a>: Abbrev Number: 7 (DW_TAG_member)", with its depth and offset.
/^ *<[0-9]+><[0-9a-f]+>: Abbrev/ {
    split($1, header, /[<>]+/)
    depth = header[2]
    entry = header[3]
    tag[entry] = substr($NF, length("(DW_TAG_") + 1, length($NF) - length("(DW_TAG_)"))
    last_at[depth] = entry
    parent[entry] = last_at[depth - 1]
    next
}

{ sub(/:$/, "", $2) }
$2 == "DW_AT_name" { name[entry] = text() }
$2 == "DW_AT_linkage_name" { mangled[entry] = $NF }
$2 == "DW_AT_type" { type[entry] = substr($NF, length("<0x") + 1, length($NF) - length("<0x>")) }
$2 == "DW_AT_byte_size" { bytes[entry] = $NF }
$2 == "DW_AT_data_member_location" { offset[entry] = $NF }
$2 == "DW_AT_const_value" { value[entry] = $NF }
$2 == "DW_AT_vtable_elem_location" { slot[entry] = $NF + 0 }

function text(    line) {
    line = $0
    sub(/^[^:]*: (\([^)]*\): )?/, "", line)
    return line
}

function size_of(at) {
    while (at != "" && !(at in bytes))
        at = type[at]
    return bytes[at]
}

# Aliases are resolved, since the two sides have their own.
function type_name(at) {
    if (at == "")
        return "void"
    if (tag[at] == "typedef")
        return type_name(type[at])
    return (at in name) ? name[at] : tag[at] " " type_name(type[at])
}

function class_name(at) {
    if (tag[at] !~ /^(class|structure)_type$/ || !(at in name))
        return ""
    if (name[at] ~ /^(_iterator<.*|const_iterator)$/)
        return class_name(parent[at]) "::" name[at]
    return name[at]
}

function report(class, fact) {
    if (class_name(class) ~ classes)
        print class_name(class) ": " fact
}

END {
    for (at in bytes)
        report(at, "size " bytes[at])
    for (at in offset)
        if (tag[at] == "member")
            report(parent[at], "member " name[at] " at " offset[at] ", of " size_of(type[at]))
    for (at in value)
        if (tag[at] == "enumerator")
            report(parent[parent[at]], "constant " name[at] " is " value[at])
    for (at in mangled) {
        if (tag[at] == "subprogram" && class_name(parent[at]) ~ classes) {
            kind = (at in slot) ? "virtual " slot[at] : "method"
            report(parent[at], kind " " mangled[at] " returns " type_name(type[at]))
        }
    }
}
