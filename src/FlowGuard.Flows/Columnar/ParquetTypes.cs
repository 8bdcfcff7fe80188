using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using Parquet.Meta;
using Field = FlowGuard.Flows.Logs.Field;

namespace FlowGuard.Flows.Columnar;

/// <summary>How the plain values of a column are to be understood.</summary>
internal enum Storage
{
    /// <summary>As the library reads them.</summary>
    Typed,
    Float16,

    /// <summary>Parquet's INTERVAL: months, days and milliseconds.</summary>
    Interval,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

/// <summary>
/// Prepares a file's schema for the library, which fails on a type that it does not know, and knows no durations. The columns
/// concerned are left to it as plain numbers or bytes.
/// </summary>
internal static class ParquetTypes
{
    /// <summary>Changes the schema, and returns the storage of each column that holds values, in their order.</summary>
    /// <param name="file">The file's index.</param>
    /// <param name="fieldOf">The field that a column gives, by its place and its path.</param>
    public static List<Storage> Prepare(FileMetaData file, Func<int, string, Field?> fieldOf)
    {
        List<Storage> storages = [];
        Stack<(string Path, int Left)> groups = [];
        foreach (SchemaElement element in file.Schema)
        {
            while (groups.Count > 1 && groups.Peek().Left == 0)
                groups.Pop();
            string path = "";
            if (groups.TryPop(out (string Path, int Left) group))
            {
                groups.Push(group with { Left = group.Left - 1 });
                path = group.Path.Length > 0 ? $"{group.Path}.{element.Name}" : element.Name;
            }

            if (element.NumChildren > 0 || element.Type is null)
            {
                groups.Push((path, element.NumChildren ?? 0));
                continue;
            }

            Field? field = fieldOf(storages.Count, path);
            storages.Add(element.LogicalType?.FLOAT16 is not null ? Storage.Float16
                : field == Field.Duration ? OfDuration(element, path, file) : Storage.Typed);
            if (field is null || storages[^1] != Storage.Typed)
                (element.LogicalType, element.ConvertedType) = (null, null);
        }

        return storages;
    }

    // DuckDB writes an interval, fastparquet a time of day, and Arrow a plain number.
    private static Storage OfDuration(SchemaElement element, string path, FileMetaData file) => element switch
    {
        { ConvertedType: ConvertedType.INTERVAL } => Storage.Interval,
        { ConvertedType: ConvertedType.TIME_MILLIS } or { LogicalType.TIME.Unit.MILLIS: not null } => Storage.Milliseconds,
        { ConvertedType: ConvertedType.TIME_MICROS } or { LogicalType.TIME.Unit.MICROS: not null } => Storage.Microseconds,
        { LogicalType.TIME: not null } => Storage.Nanoseconds,
        _ => (ArrowTypeOf(path, file) as DurationType)?.Unit switch
        {
            Apache.Arrow.Types.TimeUnit.Second => Storage.Seconds,
            Apache.Arrow.Types.TimeUnit.Millisecond => Storage.Milliseconds,
            Apache.Arrow.Types.TimeUnit.Microsecond => Storage.Microseconds,
            Apache.Arrow.Types.TimeUnit.Nanosecond => Storage.Nanoseconds,
            _ => Storage.Typed,
        },
    };

    // pandas, Polars and others that build on Arrow keep its schema beside Parquet's.
    private static IArrowType? ArrowTypeOf(string path, FileMetaData file)
    {
        if (file.KeyValueMetadata?.Find(pair => pair.Key == "ARROW:schema")?.Value is not { } encoded)
            return null;
        using var reader = new ArrowStreamReader(Convert.FromBase64String(encoded));
        return Find(reader.Schema.FieldsList, path);

        static IArrowType? Find(IEnumerable<Apache.Arrow.Field> fields, string path) => fields
            .Select(field => field.Name == path ? field.DataType
                : field.DataType is StructType inner && path.StartsWith(field.Name + ".", StringComparison.Ordinal)
                    ? Find(inner.Fields, path[(field.Name.Length + 1)..])
                    : null)
            .FirstOrDefault(type => type is not null);
    }
}
