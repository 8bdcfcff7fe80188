namespace FlowGuard.Report.Sections;

/// <summary>A panel of cards. A long list is folded after its first few, so that what follows stays within reach.</summary>
internal static class FoldedList
{
    public static void Write<T>(Html html, string foldId, IReadOnlyList<T> items, int unfolded, Action<T, int> writeNumbered)
    {
        if (items.Count == 0)
            return;
        html.Add($"""<div class="panel list">""");
        int folded = items.Count > unfolded + 2 ? unfolded : -1;
        for (int i = 0; i < items.Count; i++)
        {
            if (i == folded)
                html.Add($"""<details id="{foldId}" class="more"><summary>{items.Count - folded} more</summary>""");
            writeNumbered(items[i], i + 1);
        }

        html.AddMarkup(folded > 0 ? "</details></div>" : "</div>");
    }
}
