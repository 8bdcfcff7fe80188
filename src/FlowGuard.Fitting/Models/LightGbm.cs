using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using FlowGuard.Detection.Baseline;

namespace FlowGuard.Fitting.Models;

/// <summary>Boosted trees by LightGBM's C API. ML.NET's wrapper of it has no monotone constraints.</summary>
internal static partial class LightGbm
{
    private const string Native = "lib_lightgbm";
    private const int Float32 = 0;

    /// <summary>Trains on weighted rows, and returns the trees.</summary>
    /// <param name="rows">The examples.</param>
    /// <param name="trees">How many trees to grow.</param>
    /// <param name="parameters">LightGBM's own, as name=value with spaces between.</param>
    public static Forest Train(IReadOnlyList<(Inputs Inputs, bool IsAttack, double Weight)> rows, int trees, string parameters)
    {
        float[] values = new float[rows.Count * Inputs.Count];
        for (int row = 0; row < rows.Count; row++)
        {
            Inputs inputs = rows[row].Inputs;
            ((ReadOnlySpan<float>)inputs).CopyTo(values.AsSpan(row * Inputs.Count));
        }

        parameters += $" objective=binary max_depth={Forest.Depth} num_leaves={Forest.LeavesPerTree} use_missing=false"
            + " deterministic=true force_col_wise=true num_threads=1 verbosity=-1";
        Check(LGBM_DatasetCreateFromMat(values, Float32, rows.Count, Inputs.Count, 1, parameters, 0, out nint data));
        nint booster = 0;
        try
        {
            Check(LGBM_DatasetSetField(data, "label", [.. rows.Select(row => row.IsAttack ? 1f : 0)], rows.Count, Float32));
            Check(LGBM_DatasetSetField(data, "weight", [.. rows.Select(row => (float)row.Weight)], rows.Count, Float32));
            Check(LGBM_BoosterCreate(data, parameters, out booster));
            for (int tree = 0, finished = 0; tree < trees && finished == 0; tree++)
                Check(LGBM_BoosterUpdateOneIter(booster, out finished));
            Check(LGBM_BoosterDumpModel(booster, 0, 0, 0, 0, out long length, []));
            byte[] json = new byte[length];
            Check(LGBM_BoosterDumpModel(booster, 0, 0, 0, length, out _, json));
            return Parse(Encoding.UTF8.GetString(json).TrimEnd('\0'), trees);
        }
        finally
        {
            Check(LGBM_BoosterFree(booster));
            Check(LGBM_DatasetFree(data));
        }
    }

    // Where LightGBM has found no more to split, the remaining trees add nothing.
    private static Forest Parse(string json, int count)
    {
        using var model = JsonDocument.Parse(json);
        JsonElement[] trees = [.. model.RootElement.GetProperty("tree_info").EnumerateArray()];
        var forest = new Forest(new Split[count * Forest.SplitsPerTree], new float[count * Forest.LeavesPerTree]);
        for (int tree = 0; tree < trees.Length; tree++)
            Fill(tree, 0, trees[tree].GetProperty("tree_structure"));
        return forest;

        // A leaf above the full depth becomes a split with the same leaf on both sides.
        void Fill(int tree, int node, JsonElement source)
        {
            if (node >= Forest.SplitsPerTree)
            {
                forest.Leaves[(tree * Forest.LeavesPerTree) + node - Forest.SplitsPerTree] =
                    source.GetProperty("leaf_value").GetSingle();
                return;
            }

            bool isSplit = source.TryGetProperty("split_feature", out JsonElement input);
            if (isSplit)
                forest.Splits[(tree * Forest.SplitsPerTree) + node] =
                    new((Input)input.GetInt32(), source.GetProperty("threshold").GetSingle());
            Fill(tree, (2 * node) + 1, isSplit ? source.GetProperty("left_child") : source);
            Fill(tree, (2 * node) + 2, isSplit ? source.GetProperty("right_child") : source);
        }
    }

    private static void Check(int result)
    {
        if (result != 0)
            throw new InvalidOperationException($"LightGBM: {Marshal.PtrToStringUTF8(LGBM_GetLastError())}");
    }

    [LibraryImport(Native)]
    private static partial nint LGBM_GetLastError();

    [LibraryImport(Native, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int LGBM_DatasetCreateFromMat(
        float[] data, int type, int rows, int columns, int isRowMajor, string parameters, nint reference, out nint dataset);

    [LibraryImport(Native, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int LGBM_DatasetSetField(nint dataset, string name, float[] values, int count, int type);

    [LibraryImport(Native)]
    private static partial int LGBM_DatasetFree(nint dataset);

    [LibraryImport(Native, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int LGBM_BoosterCreate(nint dataset, string parameters, out nint booster);

    [LibraryImport(Native)]
    private static partial int LGBM_BoosterUpdateOneIter(nint booster, out int finished);

    [LibraryImport(Native)]
    private static partial int LGBM_BoosterDumpModel(
        nint booster, int firstIteration, int iterations, int importance, long room, out long length, [Out] byte[] json);

    [LibraryImport(Native)]
    private static partial int LGBM_BoosterFree(nint booster);
}
