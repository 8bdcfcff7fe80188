using System.Runtime.CompilerServices;
using FlowGuard.Flows.Text;
using static FlowGuard.Flows.Logs.JsonText;

namespace FlowGuard.Flows.Logs.Parsing;

/// <summary>Fills a record with the members of a JSON object.</summary>
internal sealed class JsonFields(ColumnTable table)
{
    // The items of a list that can be chosen by number.
    private const int MostItems = 100;

    private readonly JsonKeys _keys = new(table);

    /// <inheritdoc cref="JsonKeys.Met"/>
    public int KeysMet => _keys.Met;

    /// <summary>Whether the last object failed for its nesting.</summary>
    public bool WasTooDeep { get; private set; }

    /// <summary>The key and the offset of the last object's first list that may hold records.</summary>
    public (JsonKey Key, int Offset)? List { get; private set; }

    /// <summary>Adds to a record, and leaves the offset after the object, or that of the member at fault.</summary>
    /// <param name="record">The record.</param>
    /// <param name="text">The record's text, at least up to the object's end.</param>
    /// <param name="start">The offset of the object.</param>
    /// <param name="outer">The key under which the object is, if its members are named by their paths from there.</param>
    /// <param name="offset">Where reading stopped.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryFill(LogRecord record, ReadOnlySpan<byte> text, int start, JsonKey? outer, out int offset)
    {
        (WasTooDeep, List) = (false, null);
        return TryAdd(record, text, start, outer, out offset);
    }

    private bool TryAdd(LogRecord record, ReadOnlySpan<byte> text, int start, JsonKey? outer, out int offset)
    {
        JsonKey? parent = outer;
        JsonKey key = outer ?? _keys.Start;
        offset = start;
        for (int at = start + 1; ;)
        {
            if (Peek(text, ref at) == '"')
            {
                offset = at;
                at = _keys.Read(text, at, parent, ref key);
                if (Peek(text, ref at) != ':')
                    return false;
                at++;
                byte first = Peek(text, ref at);
                if (first == '{' && key.HoldsFields)
                {
                    (parent, at) = (key, at + 1);
                    continue;
                }

                at = ReadValue(record, text, at, first, key);
            }
            else if (At(text, at++) != '}')
            {
                return false;
            }
            else if (parent == outer)
            {
                offset = at;
                return true;
            }
            else
            {
                parent = parent!.Parent;
            }

            byte after = Peek(text, ref at);
            if (after == ',')
                at++;
            else if (after != '}')
                return false;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int ReadValue(LogRecord record, ReadOnlySpan<byte> text, int at, byte first, JsonKey key)
    {
        bool escaped = false, enclosed = first is (byte)'"' or (byte)'[' or (byte)'{';
        int end = first == '"' ? SkipString(text, at, out escaped)
            : enclosed ? ReadInner(record, text, at, key)
            : SkipScalar(text, at);
        if (end <= at)
            return -1;
        if (key.Role is not { } role || first == '{')
            return end;

        // A message is decoded only if it is needed, and the quotes in it are its own.
        record.Identify(role);
        if (role.Field == Field.Message)
        {
            record.Set(role, at + 1, first == '"' ? end - at - 2 : 0);
            return end;
        }

        // Flags come as a list of names, and Elasticsearch's fields option puts every value in a list.
        (int start, int length) = enclosed ? Cells.Trim(text, at + 1, end - 1) : (at, first == 'n' ? 0 : end - at);
        if (escaped && end - at <= record.Room.Length && TryUnescape(text[at..end], record.Room, out int decoded))
            record.SetDecoded(role, decoded);
        else
            record.Set(role, start, length);
        return end;
    }

    private int ReadInner(LogRecord record, ReadOnlySpan<byte> text, int at, JsonKey key)
    {
        int end = SkipNested(text, at, out int depth);
        WasTooDeep = key.Depth + depth > DeepestNesting;
        if (WasTooDeep || end < 0)
            return -1;
        if (key.HoldsItems && text[at] == '[')
            ReadItems(record, text[..(end - 1)], at, key);
        else if (key.HoldsRecords && List is null && JsonFraming.IsListOfObjects(text[at..end]))
            List = (key, at);
        return end;
    }

    private void ReadItems(LogRecord record, ReadOnlySpan<byte> text, int at, JsonKey list)
    {
        for (int number = 0; number < MostItems && At(text, at) is (byte)'[' or (byte)','; number++)
        {
            JsonKey item = _keys.Item(list, number);
            at = SkipSpace(text, at + 1);
            if (At(text, at) == '{' && item.HoldsFields)
                at = TryAdd(record, text, at, item, out int end) ? end : -1;
            else
                at = ReadValue(record, text, at, At(text, at), item);
            at = SkipSpace(text, at);
        }
    }
}
