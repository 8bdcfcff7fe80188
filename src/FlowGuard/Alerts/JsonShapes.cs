using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace FlowGuard.Alerts;

/// <summary>The JSON shapes that the alert formats share.</summary>
internal static class JsonShapes
{
    /// <summary>One line of UTF-8, without its line break.</summary>
    public static byte[] Line(Action<Utf8JsonWriter> write)
    {
        var buffer = new ArrayBufferWriter<byte>(4096);
        using (var json = new Utf8JsonWriter(buffer, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
            write(json);
        return buffer.WrittenSpan.ToArray();
    }

    public static void WriteStrings(this Utf8JsonWriter json, string name, params IEnumerable<string> values)
    {
        json.WriteStartArray(name);
        foreach (string value in values)
            json.WriteStringValue(value);
        json.WriteEndArray();
    }

    /// <summary>Writes an array of objects, or nothing where there are none.</summary>
    public static void WriteObjects<T>(this Utf8JsonWriter json, string name, IReadOnlyList<T> items, Action<T> writeFields)
    {
        if (items.Count > 0)
            json.WriteList(name, items, writeFields);
    }

    /// <summary>Writes an array of objects, even an empty one.</summary>
    public static void WriteList<T>(this Utf8JsonWriter json, string name, IReadOnlyList<T> items, Action<T> writeFields)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
        {
            json.WriteStartObject();
            writeFields(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    public static void WriteObject(this Utf8JsonWriter json, string name, params ReadOnlySpan<(string Name, string Value)> fields)
    {
        json.WriteStartObject(name);
        foreach ((string field, string value) in fields)
            json.WriteString(field, value);
        json.WriteEndObject();
    }

    /// <summary>Always writes a decimal point, since Elasticsearch takes a new field's type from its first value.</summary>
    public static void WriteReal(this Utf8JsonWriter json, string name, double value)
    {
        const double Largest = 1e18;
        if (double.IsNaN(value))
            return;
        json.WritePropertyName(name);
        json.WriteRawValue(Math.Clamp(value, -Largest, Largest).ToString("0.0#####"), skipInputValidation: true);
    }
}
